//! The checkpoint file, as docs/formats.md describes it.
//!
//! The serialised types here are that format, which every later release must open. They are kept apart from the
//! engine's own types for this reason: give a new field a default, and never rename or reuse an old one.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::launcher::Array;
use super::saved_chain::SavedChain;
use super::scan::Scan;
use crate::config::Inputs;
use crate::error::{Diagnostic, Error, Result};
use crate::input_output::SavedOutput;
use crate::input_output::{disk, seal};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The release that wrote it.
    pub version: String,
    pub content: Content,
    /// The output folder, seen from the checkpoint's folder, so that the two can move together.
    pub output_folder: PathBuf,
    pub inputs: Inputs,
    #[serde(default)]
    pub plan: Plan,
    /// What the replicas differ in, if they are the chains of a scan. The inputs are then those of its first point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scan: Option<Scan>,
}

/// What the common checkpoint of replicas keeps for the ranks that come later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The seed for a replica whose rank was killed before it began. Branches have none, as they need their parents.
    pub seed: Option<u64>,
    /// The job array that last shared the replicas out.
    pub array: Option<Array>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Run(Box<SavedRun>),
    /// The replicas' own checkpoints lie in their folders.
    Replicas(Ensemble),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedRun {
    pub run_id: String,
    pub seed: u64,
    pub replica: Option<Replica>,
    pub finished: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_branch: bool,
    /// Missing until the run has begun, unless it is a branch.
    pub chain: Option<SavedChain>,
    /// Missing until the run has begun.
    pub outputs: Option<Vec<SavedOutput>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ensemble {
    pub count: usize,
    /// A checksum of what the replicas were started from, the same on every rank.
    pub origin: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Replica {
    pub index: usize,
    pub of: Ensemble,
}

impl SavedRun {
    /// A run that has not begun. With a chain, it branches off that.
    pub fn new(seed: u64, replica: Option<Replica>, chain: Option<SavedChain>) -> Self {
        let (is_branch, chain) = (chain.is_some(), chain.map(SavedChain::without_counts));
        Self {
            run_id: uuid::Uuid::new_v4().to_string(),
            seed,
            replica,
            finished: false,
            is_branch,
            chain,
            outputs: None,
        }
    }
}

impl Checkpoint {
    pub fn new(inputs: &Inputs, content: Content) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            content,
            output_folder: ".".into(),
            inputs: inputs.clone(),
            plan: Plan::default(),
            scan: None,
        }
    }

    /// The name under which a stopped run leaves its checkpoint in the output folder.
    pub fn default_name(inputs: &Inputs) -> PathBuf {
        Path::new(Path::new(inputs.name()).file_stem().unwrap_or("run".as_ref())).with_added_extension("checkpoint")
    }

    /// The contents of its file, if that is to lie at this path.
    pub fn bytes(&mut self, path: &Path, output_folder: &Path) -> Result<Vec<u8>> {
        let outputs = disk::resolved(output_folder);
        self.output_folder = pathdiff::diff_paths(&outputs, disk::resolved(disk::folder_of(path))).unwrap_or(outputs);
        let body = serde_json::to_vec(self)
            .map_err(|error| Error::Run(format!("cannot write {}: {error}", path.display())))?;
        Ok(seal::sealed(&body))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |error: std::io::Error| Diagnostic::new(format!("{} cannot be read: {error}", path.display()));
        if !path.metadata().map_err(unreadable)?.is_file() {
            let fault = Diagnostic::new(format!("{} is not a checkpoint file", path.display()));
            return Err(fault.help("name the .checkpoint file, or the dump").into());
        }
        Self::parse(BufReader::new(File::open(path).map_err(unreadable)?), path)
    }

    /// Reads the contents of the file at this path.
    pub fn parse(file: impl BufRead, path: &Path) -> Result<Self> {
        seal::open(file, path)
    }

    /// Where the outputs are, given where the checkpoint was found.
    pub fn folder(&self, path: &Path) -> PathBuf {
        let folder = disk::resolved(&disk::folder_of(&disk::resolved(path)).join(&self.output_folder));
        folder.strip_prefix(disk::resolved(Path::new("."))).unwrap_or(&folder).into()
    }
}
