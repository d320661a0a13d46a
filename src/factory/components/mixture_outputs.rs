//! The output handlers of a mixture.

use std::sync::Arc;

use super::outputs::{FILE, boxed};
use crate::error::{Diagnostic, Error, Faults, Result, Span};
use crate::factory::schema::Type::{Choice, List, Text};
use crate::factory::schema::suggest::unknown;
use crate::factory::schema::{Build, COUNT, Component, Key, NOT_NEGATIVE, Node, check_distinct, default};
use crate::input_output::OutputHandler;
use crate::input_output::output::DcdOutputHandler;
use crate::input_output::output::mixture::{
    Followed, MixtureTopology, RadialDistributionsOutputHandler, Series, SeriesOutputHandler,
};
use crate::mixture::Mixture;
use crate::system::System;

const WARM_UP: Key = default("warm_up", NOT_NEGATIVE, "0", "Samples up to this time are not kept.");

pub const ALL: &[Component] = &[
    Component {
        name: "mixture_series_output_handler",
        about: "Files with one line for each sample of a mixture. The pressure of hard cores is the mean since the \
                sample before, so the last sample that is not kept belongs at the end of the warm-up.",
        keys: &[&[
            default(
                "observables",
                List(&Choice(&["energy", "pressure", "density", "polarization", "chain_size"])),
                "",
                "Each goes to a file of its name, such as energy.dat.",
            ),
            default("followed", List(&Text), "", "The names of distances, angles and dihedrals, for geometry.dat."),
            default(
                "followed_atoms",
                List(&List(&Text)),
                "",
                "The 2, 3 or 4 atoms of each: numbers from 0, or a residue's number from 1 and a name, as in `2:CA`.",
            ),
            WARM_UP,
        ]],
        build: Build::OutputHandler(series),
    },
    Component {
        name: "mixture_rdf_output_handler",
        about: "g(r) between molecules, for each pair of types A and B, in files whose names gain `_A_B`.",
        keys: &[FILE, &[WARM_UP, default("samples_per_block", COUNT, "50", "The blocks' scatter gives the errors.")]],
        build: Build::OutputHandler(|node, system| {
            let (name, warm_up, block) = (node.get("filename"), node.get("warm_up"), node.get("samples_per_block"));
            boxed(node, RadialDistributionsOutputHandler::new(name, mixture(system), system.space, warm_up, block))
        }),
    },
    Component {
        name: "mixture_trajectory_output_handler",
        about: "A DCD trajectory of whole molecules, and beside it a PDB topology with their names.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, system| {
            boxed(node, DcdOutputHandler::new(node.get("filename"), MixtureTopology::new(mixture(system)), system))
        }),
    },
];

fn mixture(system: &System) -> &Arc<Mixture> {
    system.mixture.as_ref().expect("the kind of chain is checked")
}

fn series(node: &Node, system: &System) -> Result<Box<dyn OutputHandler>> {
    let (mixture, observables) = (mixture(system), node.get::<Vec<(&str, Span)>>("observables"));
    check_distinct("observable", observables.clone())?;
    let mut files = Faults::all(observables.iter().map(|(name, span)| {
        let series = match *name {
            "energy" => Series::Energy,
            "pressure" => Series::Pressure,
            "density" => Series::Density,
            "polarization" => Series::Polarization,
            _ => Series::ChainSize,
        };
        series.check(mixture).map_err(|fault| fault.at(span))?;
        Ok((series, format!("{name}.dat")))
    }))?;
    let followed = followed(node, mixture)?;
    files.extend((!followed.is_empty()).then(|| (Series::Geometry(followed), "geometry.dat".to_owned())));
    boxed(node, SeriesOutputHandler::new(files, mixture, node.get("warm_up")))
}

fn followed(node: &Node, mixture: &Mixture) -> Result<Vec<Followed>> {
    let names: Vec<(String, Span)> = node.get("followed");
    let lists: Vec<Vec<(&str, Span)>> = node.get("followed_atoms");
    if names.len() != lists.len() {
        let message = format!("there are {} names for {} lists of atoms", names.len(), lists.len());
        return node.refuse("followed", message, "give one for each list of `followed_atoms`");
    }
    Faults::all(names.into_iter().zip(lists).map(|((name, span), atoms)| {
        let atom = |(text, span): &(&str, Span)| find_atom(text, mixture).map_err(|fault| Error::from(fault.at(span)));
        let one = Followed { name, atoms: Faults::all(atoms.iter().map(atom))? };
        Series::Geometry(vec![one.clone()]).check(mixture).map_err(|fault| fault.at(&span))?;
        Ok(one)
    }))
}

/// The atom of a text such as `14`, `2:CA` or `ALA2:CA`. Residues count through the whole system, as in its trajectory.
fn find_atom(text: &str, mixture: &Mixture) -> std::result::Result<usize, Diagnostic> {
    let no_atom = || {
        let help =
            "write its number from 0, or its residue's number from 1 and its name, as in \"2:CA\" or \"ALA2:CA\"";
        Diagnostic::new(format!("`{text}` names no atom")).help(help)
    };
    let Some((residue, name)) = text.split_once(':') else { return text.parse().map_err(|_| no_atom()) };
    let (residue_name, number) =
        residue.split_at(residue.trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    let number: usize = number.parse().ok().filter(|&number| number > 0).ok_or_else(no_atom)?;
    let (mut residues, mut first) = (0, 0);
    for species in &mixture.species {
        let length = species.atoms.iter().map(|atom| atom.residue + 1).max().unwrap_or(1);
        let (molecule, own) = ((number - 1 - residues) / length, (number - 1 - residues) % length);
        if molecule >= species.number {
            (residues, first) = (residues + species.number * length, first + species.number * species.atoms.len());
            continue;
        }
        let atoms =
            species.atoms.iter().zip(first + molecule * species.atoms.len()..).filter(|(atom, _)| atom.residue == own);
        let found = atoms.clone().next().map_or("", |(atom, _)| &atom.residue_name);
        let named: Vec<usize> =
            atoms.clone().filter(|(atom, _)| atom.name == name.trim()).map(|(_, place)| place).collect();
        return match named[..] {
            _ if !residue_name.trim().is_empty() && !residue_name.trim().eq_ignore_ascii_case(found) => {
                let help = "residues count from 1 through all molecules, whatever numbers a start file gives them";
                Err(Diagnostic::new(format!("residue {number} is {found}, not {}", residue_name.trim())).help(help))
            }
            [atom] => Ok(atom),
            [] => Err(unknown(&format!("atom of {found} {number},"), name, atoms.map(|(atom, _)| atom.name.as_str()))),
            _ => Err(Diagnostic::new(format!("several atoms of residue {number} are named {name}: {named:?}"))
                .help("give one of these numbers, or let the molecule's `names` differ")),
        };
    }
    Err(Diagnostic::new(format!("there is no residue {number}")).help(format!("they count from 1 to {residues}")))
}
