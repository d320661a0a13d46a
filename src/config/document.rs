//! Sections of keys and values, whichever syntax they came in.

use super::{Value, limits};
use crate::error::{Diagnostic, Result, Span};

/// The families of sections whose headers go on with names, each with an example. Letter case counts in those names.
pub const NAMED_SECTIONS: [(&str, &str); 6] = [
    ("atom", "Atom.X"),
    ("pair", "Pair.A.B"),
    ("molecule", "Molecule.name"),
    ("bond", "Bond.A.B"),
    ("angle", "Angle.A.B.C"),
    ("dihedral", "Dihedral.A.B.C.D"),
];

#[derive(Debug)]
pub struct Document {
    /// In the order of the file.
    pub sections: Vec<Section>,
}

#[derive(Debug)]
pub struct Section {
    pub name: String,
    pub span: Span,
    pub entries: Vec<Entry>,
    canonical: String,
}

#[derive(Debug)]
pub struct Entry {
    /// In lower case.
    pub key: String,
    pub span: Span,
    pub value: Value,
    /// Whether it comes from `--set`.
    pub is_override: bool,
    /// Whether another value takes it in as `%(key)s`, so that no component needs to have this key.
    pub is_quoted: bool,
}

/// What all spellings of a name have in common: `LennardJones`, `lennard_jones` and `LENNARDJONES` are one.
/// What follows a dot stays as it is.
pub fn canonical(name: &str) -> String {
    let (family, names) = name.split_at(name.find('.').unwrap_or(name.len()));
    family.to_lowercase().replace('_', "") + names
}

/// The usual spelling of the section that belongs to a name.
pub fn camel_case(name: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    let (family, names) = name.split_at(name.find('.').unwrap_or(name.len()));
    family.split('_').map(capitalised).collect::<String>() + names
}

impl Document {
    pub fn section(&self, name: &str) -> Option<&Section> {
        self.position(name).map(|place| &self.sections[place])
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        let name = canonical(name);
        self.sections.iter().position(|section| section.canonical == name)
    }

    pub(super) fn add(&mut self, section: Section) -> Result<()> {
        let fault = |message: String| Diagnostic::new(message).at(&section.span);
        let is_named = section.is_named();
        let limit = if is_named { limits::NAMED_SECTIONS } else { limits::SECTIONS };
        if self.sections.len() >= limit
            && self.sections.iter().filter(|one| one.is_named() == is_named).count() >= limit
        {
            return Err(fault(format!("there are more sections than the limit of {limit}")).into());
        }
        if let Some(first) = self.section(&section.name) {
            let message = format!("duplicate section [{}], first seen on line {}", section.name, first.span.line());
            return Err(fault(message).help("merge the two").into());
        }
        self.sections.push(section);
        Ok(())
    }

    /// Takes a section out.
    pub fn remove(&mut self, name: &str) -> Option<Section> {
        self.position(name).map(|place| self.sections.remove(place))
    }

    /// Adds a key that is not there yet, and its section if need be. Both stand where the value does.
    pub fn supply(&mut self, section: &str, key: &str, value: Value) {
        let place = self.position(section).unwrap_or(self.sections.len());
        if place == self.sections.len() {
            self.sections.push(Section::new(section, value.span.clone()));
        }
        if self.sections[place].entry(key).is_none() {
            self.sections[place].entries.push(Entry::new(key, value.span.clone(), value));
        }
    }

    /// Applies `Section.key=VALUE`. The value may be written as in either syntax.
    pub(super) fn set(&mut self, assignment: &str) -> Result<()> {
        let whole = Value::text(Span::whole("--set", assignment));
        let at_last_dot = |path: Value| {
            let dot = path.as_str().rfind('.')?;
            Some((path.part(0..dot), path.part(dot + 1..path.as_str().len())))
        };
        let parts = whole.split_once(&['=']).and_then(|(path, value)| Some((at_last_dot(path)?, value)));
        let Some(((name, key), value)) = parts.filter(|((name, key), _)| !name.is_empty() && !key.is_empty()) else {
            let fault = Diagnostic::new("expected Section.key=VALUE").at(&whole.span);
            return Err(fault.help("for example: --set HypercubicSetting.beta=2").into());
        };
        let place = self.position(name.as_str()).unwrap_or(self.sections.len());
        if place == self.sections.len() {
            self.add(Section::new(name.as_str(), name.span.clone()))?;
        }
        let entry = Entry { is_override: true, ..Entry::new(key.as_str(), key.span.clone(), value) };
        self.sections[place].entries.retain(|other| other.key != entry.key);
        self.sections[place].add(entry)
    }
}

impl Section {
    pub(super) fn new(name: &str, span: Span) -> Self {
        Self { name: name.to_owned(), span, entries: Vec::new(), canonical: canonical(name) }
    }

    /// The first word of a header such as [Atom.X], if it is one of [`NAMED_SECTIONS`].
    pub fn family(&self) -> Option<&'static str> {
        let first = self.canonical.split('.').next()?;
        NAMED_SECTIONS.iter().map(|known| known.0).find(|family| *family == first)
    }

    /// Whether its header goes on with names.
    pub fn is_named(&self) -> bool {
        self.name.contains('.') && self.family().is_some()
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub(super) fn add(&mut self, entry: Entry) -> Result<()> {
        let fault = |message: String| Diagnostic::new(message).at(&entry.span);
        if self.entries.len() >= limits::SECTIONS {
            return Err(fault(format!("there are more keys than the limit of {}", limits::SECTIONS)).into());
        }
        if let Some(first) = self.entry(&entry.key) {
            let message = format!("duplicate key `{}`, first seen on line {}", entry.key, first.span.line());
            return Err(fault(message).help("keep one of the two").into());
        }
        self.entries.push(entry);
        Ok(())
    }
}

impl Entry {
    pub(super) fn new(key: &str, span: Span, value: Value) -> Self {
        Self { key: key.to_lowercase(), span, value, is_override: false, is_quoted: false }
    }
}
