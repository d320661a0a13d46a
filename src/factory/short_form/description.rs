//! From the sections to a mixture, its box and its start.

use std::sync::Arc;

use super::atoms::Kinds;
use super::imported;
use super::molecules::Molecules;
use super::parts::Parts;
use super::{charges, pairs, slips, space, start};
use crate::config::Inputs;
use crate::error::{Error, Result, Span};
use crate::factory::schema::Node;
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::{StartFile, pack};
use crate::mixture::{Mixture, Species, Units};
use crate::random::Random;
use crate::state::{Particles, RootKind, Topology};
use crate::system::System;

/// All that [System] and the sections with names say.
pub struct Description {
    pub mixture: Arc<Mixture>,
    pub space: PeriodicBox,
    /// The sections that angles and dihedrals lack.
    pub without_energy: Vec<String>,
    pub start_name: Option<String>,
    topology: Topology,
    /// Those of the start file, if there is one.
    positions: Option<Vec<Vector>>,
    /// Where the box is given.
    box_span: Span,
}

impl Description {
    pub fn read(system: &Node, nodes: &[Arc<Node>], inputs: &mut Inputs) -> Result<Self> {
        let parts = Parts::new(nodes)?;
        let at_start = |error: Error| error.or_at(system.span_of("start"));
        let start = system.maybe("start").map(|name| start::read(name, inputs));
        let start = start.transpose().map_err(at_start)?;
        let mut mixture = conditions(system);
        if system.is_given("openmm") {
            let (mixture, space) = imported::read(system, &parts, mixture, start.as_ref(), inputs)?;
            return Self::new(system, mixture, space, start, Vec::new());
        }
        let kinds = Kinds::read(&parts)?;
        let Molecules { species, shares, without_energy } = Molecules::read(system, &parts, &kinds, &mixture)?;
        (mixture.types, mixture.species) = (kinds.types(), species);
        check_plane(&parts, &mixture)?;
        let space = match (space::given(system, &mixture, &kinds)?, &start) {
            (None, Some(start)) => start.space(mixture.dimension)?,
            (given, Some(start)) if mixture.pressure.is_some() => start.space(mixture.dimension)?.or(given),
            (given, _) => given,
        };
        let Some(space) = space else {
            let message =
                if start.is_some() { "neither [System] nor its start gives a box" } else { "[System] gives no box" };
            let help = "add one of `box`, `mass_density`, `number_density` and `packing_fraction`";
            return system.refuse("start", message, help);
        };
        (mixture.pairs, mixture.tail) = pairs::read(system, &parts, &kinds, (&mixture, &space), inputs)?;
        for (species, exception, share) in shares {
            let Species { atoms, exceptions, .. } = &mixture.species[species];
            let [one, other] = exceptions[exception].atoms.map(|atom| atoms[atom].kind);
            let soft = mixture.pair(one, other).soft.as_ref().map(|soft| (soft.form.clone(), share));
            mixture.species[species].exceptions[exception].soft = soft;
        }
        charges::check_cores(&mixture, &kinds)?;
        slips::warn_of_slips(system, &parts, &mixture, &space);
        space::check_room(system, &mixture, &space)?;
        charges::warn_of_net_charge(system, &mixture);
        Self::new(system, mixture, space, start, without_energy)
    }

    fn new(
        system: &Node,
        mixture: Mixture,
        space: PeriodicBox,
        start: Option<StartFile>,
        without_energy: Vec<String>,
    ) -> Result<Self> {
        let positions = start.map(|start| start.fit(&mixture, &space)).transpose();
        let positions = positions.map_err(|error| error.or_at(system.span_of("start")))?;
        let kind = |one: &Species| RootKind {
            count: one.number,
            leaf_types: one.atoms.iter().map(|atom| atom.kind).collect(),
        };
        let topology = Topology::new(mixture.species.iter().map(kind).collect());
        let box_span = system.span_of(space::key(system)).clone();
        Ok(Self {
            mixture: Arc::new(mixture),
            space,
            without_energy,
            start_name: system.maybe("start"),
            topology,
            positions,
            box_span,
        })
    }

    pub fn system(&self) -> System {
        System {
            space: self.space,
            beta: self.mixture.beta(),
            topology: self.topology.clone(),
            charges: Vec::new(),
            atom_names: Vec::new(),
            interactions: Vec::new(),
            mixture: Some(Arc::clone(&self.mixture)),
        }
    }

    /// The start file's positions, or newly packed ones.
    pub fn particles(&self, random: &mut Random) -> Result<Particles> {
        let positions = match &self.positions {
            Some(positions) => positions.clone(),
            None => pack(&self.mixture, &self.space, random).map_err(|error| error.or_at(&self.box_span))?,
        };
        Ok(Particles { topology: self.topology.clone(), positions })
    }
}

/// A mixture without molecules.
fn conditions(system: &Node) -> Mixture {
    let units = if system.get::<&str>("units") == "real" { Units::Real } else { Units::Reduced };
    Mixture {
        units,
        dimension: system.get("dimension"),
        temperature: system.get("temperature"),
        pressure: system.maybe("pressure"),
        coulomb_constant: units.coulomb_constant() / system.get::<f64>("dielectric"),
        accuracy: system.get("accuracy"),
        shift: system.get("shift"),
        tail: None,
        types: Vec::new(),
        pairs: Vec::new(),
        species: Vec::new(),
    }
}

/// Refuses what has no meaning in two dimensions.
fn check_plane(parts: &Parts, mixture: &Mixture) -> Result<()> {
    match (parts.of("atom").find(|node| node.get::<f64>("charge") != 0.0), parts.of("dihedral").next()) {
        _ if mixture.dimension == 3 => Ok(()),
        (Some(node), _) => node.refuse("charge", "charges need 3 dimensions", "remove it, or give a formula in [Pair]"),
        (_, Some(node)) => node.refuse("terms", "dihedrals need 3 dimensions", "remove the section"),
        _ => Ok(()),
    }
}
