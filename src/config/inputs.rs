//! Everything that a run reads.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Document, decode, ini, interpolation, limits, toml};
use crate::error::{Diagnostic, Error, Faults, Result, Source};

/// A configuration with its overrides and the files that it names: plain data that needs no file system again.
///
/// Checkpoints hold it as it is serialised here, so its fields keep their names and meanings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inputs {
    name: String,
    format: Format,
    text: String,
    /// Whether the text is INI with a `%` or a `;` that has a meaning. The first release read those as they stand, and
    /// its checkpoints, which lack this field, must find their outputs under the same names.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_ini_signs: bool,
    overrides: Vec<String>,
    end_time: Option<f64>,
    /// The text of each file that was read, under the name that the configuration gives it.
    files: BTreeMap<String, String>,
    /// Where the configuration lies, if it is a file.
    #[serde(skip)]
    folder: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    Toml,
    Ini,
}

impl Inputs {
    /// Reads a configuration file, in TOML or INI syntax.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = decode::read(path, limits::TEXT_BYTES)?;
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(Self { folder: Some(folder.to_owned()), ..Self::from_text(path.to_string_lossy(), text) })
    }

    /// A configuration in memory. The name's extension gives the syntax; failing that, quoted values mean TOML.
    pub fn from_text(name: impl Into<String>, text: impl AsRef<str>) -> Self {
        let (name, text) = (name.into(), decode::tidy(text.as_ref()));
        let format = match name.to_lowercase().rsplit('.').next() {
            Some("toml") => Format::Toml,
            Some("ini") => Format::Ini,
            _ if ini::without_comments(&text, true).contains(['"', '\'']) => Format::Toml,
            _ => Format::Ini,
        };
        let has_ini_signs = format == Format::Ini && ini::without_comments(&text, false).contains(['%', ';']);
        Self {
            name,
            format,
            text,
            has_ini_signs,
            overrides: Vec::new(),
            end_time: None,
            files: BTreeMap::new(),
            folder: None,
        }
    }

    /// The configuration's path, as it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Overrides or adds a key: `Section.key=VALUE`. Of two for one key, the later holds.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        Document { sections: Vec::new() }.set(assignment)?;
        self.overrides.push(assignment.to_owned());
        Ok(())
    }

    /// Overrides the end-of-run time, whichever section gives it.
    pub fn set_end_time(&mut self, time: f64) {
        self.end_time = Some(time);
    }

    /// Supplies the text of a file that the configuration names, which is then not looked for.
    pub fn add_file(&mut self, name: impl Into<String>, text: &str) {
        self.files.insert(name.into(), decode::tidy(text));
    }

    /// Where the configuration and the files that it read lie, as far as they can be found.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let files = self.files.keys().filter_map(|name| self.locate(name).ok());
        self.folder.iter().map(|_| PathBuf::from(&self.name)).chain(files).collect()
    }

    /// The name and the text of the configuration, and then of each file that it has read.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
        [(&self.name, &self.text)].into_iter().chain(&self.files).map(|(name, text)| (name.as_str(), text.as_str()))
    }

    pub(crate) fn overrides(&self) -> &[String] {
        &self.overrides
    }

    pub(crate) fn end_time(&self) -> Option<f64> {
        self.end_time
    }

    pub(crate) fn source(&self) -> Arc<Source> {
        Arc::new(Source { name: self.name.clone(), text: self.text.clone() })
    }

    /// The configuration, with the overrides applied.
    pub(crate) fn document(&self) -> Result<Document> {
        if self.text.len() as u64 > 3 * limits::TEXT_BYTES {
            return Err(Diagnostic::new(format!("{} is too large for a configuration", self.name)).into());
        }
        let mut document = match self.format {
            Format::Toml => toml::parse(&self.source()),
            Format::Ini => ini::parse(&self.source(), self.has_ini_signs),
        }?;
        Faults::all(self.overrides.iter().map(|assignment| document.set(assignment)))?;
        if self.has_ini_signs {
            interpolation::expand(&mut document)?;
        }
        Ok(document)
    }

    /// A file that the configuration names, of at most `limit` bytes. It is read once and then kept.
    pub(crate) fn file(&mut self, name: &str, limit: u64) -> Result<Arc<Source>> {
        if !self.files.contains_key(name) {
            self.files.insert(name.to_owned(), decode::read(&self.locate(name)?, limit)?);
        }
        Ok(Arc::new(Source { name: name.to_owned(), text: self.files[name].clone() }))
    }

    /// Looks beside the configuration, then in the working directory, then in the folders above the configuration:
    /// the Python application's files name their inputs from the top of its tree.
    pub(crate) fn locate(&self, name: &str) -> Result<PathBuf> {
        let absolute = self.folder.as_ref().and_then(|folder| folder.canonicalize().ok());
        let above = absolute.iter().flat_map(|folder| folder.ancestors().skip(1));
        let folders = self.folder.as_deref().into_iter().chain([Path::new("")]).chain(above);
        let mut paths = folders.flat_map(|folder| [folder.join(name), folder.join(name.replace('\\', "/"))]);
        paths.find(|path| path.is_file()).ok_or_else(|| {
            let help =
                "it is looked for beside the configuration, in the working directory, and above the configuration";
            Error::from(Diagnostic::new(format!("cannot find the file `{name}`")).help(help))
        })
    }
}
