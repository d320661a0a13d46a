//! A mixture that comes from OpenMM, and not from sections.

use super::atoms::Kinds;
use super::openmm::OpenMmSystem;
use super::parts::Parts;
use super::{charges, space};
use crate::config::{Inputs, limits};
use crate::error::{Faults, Result};
use crate::factory::schema::Node;
use crate::geometry::PeriodicBox;
use crate::input_output::input::StartFile;
use crate::mixture::{Mixture, Units};

/// The keys whose values the file gives, and how to set each there.
const SETTLED: [(&str, &str); 3] = [
    ("cutoff", "remove it, and pass nonbondedCutoff to createSystem"),
    ("tail", "remove it, and call setUseDispersionCorrection on the NonbondedForce"),
    ("mixing", "remove it: a NonbondedForce mixes by the rule of Lorentz and Berthelot"),
];

/// Fills a mixture that has only its conditions, and finds its box.
pub fn read(
    system: &Node,
    parts: &Parts,
    conditions: Mixture,
    start: Option<&StartFile>,
    inputs: &mut Inputs,
) -> Result<(Mixture, PeriodicBox)> {
    check_keys(system, parts, &conditions)?;
    let Some(start) = start else {
        let help = "add `start`, a file with the positions and names of its atoms, as PDBFile.writeFile writes it";
        return system.refuse("openmm", "a System from OpenMM holds no positions", help);
    };
    let file = inputs.file(system.get("openmm"), limits::XML_BYTES);
    let file = OpenMmSystem::read(&file.map_err(|error| error.or_at(system.span_of("openmm")))?)?;
    let mixture = file.mixture(start, conditions)?;
    let space = match space::given(system, &mixture, &Kinds::default())? {
        Some(given) if mixture.pressure.is_some() => start.space(3)?.unwrap_or(given),
        Some(given) => given,
        None => file.space(start)?,
    };
    file.check_cutoff(&space)?;
    if let Some(types) = charges::bare_pair(&mixture) {
        let [plus, minus] = types.map(|kind| &mixture.types[kind].name);
        return system.refuse("openmm", charges::collapse(plus, minus), "give both a positive sigma and epsilon");
    }
    space::check_room(system, &mixture, &space)?;
    charges::warn_of_net_charge(system, &mixture);
    Ok((mixture, space))
}

fn check_keys(system: &Node, parts: &Parts, conditions: &Mixture) -> Result<()> {
    let mut faults = Faults::default();
    for (key, help) in SETTLED.into_iter().filter(|(key, _)| system.is_given(key)) {
        faults.push(system.fault(key, format!("with `openmm`, its file decides on `{key}`")).help(help));
    }
    for (key, is_right) in [("units", conditions.units == Units::Real), ("dimension", conditions.dimension == 3)] {
        if !is_right {
            faults
                .push(system.fault(key, "a System from OpenMM has real units and 3 dimensions").help("remove the key"));
        }
    }
    if let Some(node) = parts.first() {
        let message = format!("`openmm` gives all atoms and molecules, so [{}] would have no effect", node.alias);
        faults.push(node.blame(message).help("remove such sections, and change the System in OpenMM"));
    }
    faults.finish()
}
