//! The start of a mixture: a file of positions, or a checkpoint.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use crate::config::{Inputs, limits};
use crate::error::{Diagnostic, Result, Source};
use crate::input_output::input::StartFile;
use crate::input_output::seal;

/// What a start needs of a checkpoint.
#[derive(Deserialize)]
struct Checkpoint {
    content: Content,
}

#[derive(Deserialize)]
struct Content {
    /// Missing from the common checkpoint of replicas.
    run: Option<Run>,
}

#[derive(Deserialize)]
struct Run {
    chain: Option<Chain>,
}

#[derive(Deserialize)]
struct Chain {
    positions: Vec<f64>,
    /// It has one number for each axis.
    velocity: Vec<f64>,
    merged: Option<Merged>,
}

#[derive(Deserialize)]
struct Merged {
    box_lengths: Vec<f64>,
}

/// Of a checkpoint, the inputs keep only the positions. Else each would hold all that it descends from.
pub fn read(name: &str, inputs: &mut Inputs) -> Result<StartFile> {
    let mut source = inputs.file(name, limits::PDB_BYTES)?;
    if source.text.starts_with(seal::MAGIC) {
        inputs.add_file(name, &as_xyz(&source)?);
        let text = inputs.file(name, limits::PDB_BYTES)?.text.clone();
        source = Arc::new(Source { name: format!("{name} (as XYZ)"), text });
    }
    StartFile::read(&source)
}

fn as_xyz(source: &Source) -> Result<String> {
    let refuse = |fault: &str, help: &str| Err(Diagnostic::new(format!("{} {fault}", source.name)).help(help).into());
    let chain = match seal::open::<Checkpoint>(source.text.as_bytes(), Path::new(&source.name))?.content.run {
        Some(Run { chain: Some(chain) }) if matches!(chain.velocity.len(), 2 | 3) => chain,
        Some(Run { chain: Some(_) }) => return refuse("is not of 2 or 3 dimensions", "take another start"),
        Some(_) => return refuse("is from before the first sweep, and holds no positions", "resume that run first"),
        None => return refuse("only lists replicas", "name the checkpoint of one of them, such as that in replica-0/"),
    };
    let words = |numbers: &[f64]| numbers.iter().map(|number| format!("{number:?}")).collect::<Vec<_>>().join(" ");
    let mut text = format!("{}\n", chain.positions.len() / chain.velocity.len());
    if let Some(Merged { mut box_lengths }) = chain.merged {
        box_lengths.resize(3, 0.0);
        write!(text, "Lattice=\"{}\"", words(&box_lengths)).ok();
    }
    for position in chain.positions.chunks(chain.velocity.len()) {
        write!(text, "\nX {}", words(position)).ok();
    }
    Ok(text + "\n")
}
