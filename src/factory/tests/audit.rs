//! The audit catches the faults that are planted here, which `--strict` does not see.

use std::sync::Arc;

use super::{Nowhere, build, edited};
use crate::cells::{Blocks, Caches};
use crate::config::Inputs;
use crate::factory::Blueprint;
use crate::geometry::{PeriodicBox, Vector};
use crate::mediator::{Mediator, SingleProcessMediator, Status};
use crate::potential::{
    CoulombTable, Custom, Envelope, InversePower, MergedImageCoulomb, PairPotential, RadialPotential, Sweep,
};
use crate::random::Random;
use crate::state::TreeStateHandler;

/// The failure of a run, if it has one, that is either audited or strict.
fn failure(
    blueprint: &Blueprint,
    audit: bool,
    spoil: impl FnOnce(&mut TreeStateHandler, &mut Caches),
) -> Option<String> {
    let mut engine = blueprint.engine(Random::new(1)).unwrap();
    engine.set_audit(audit);
    engine.set_strict(!audit);
    engine.spoil(spoil);
    let mut mediator = SingleProcessMediator(engine);
    loop {
        match mediator.run(&mut Nowhere) {
            Ok(Status::Finished) => return None,
            Ok(_) => {}
            Err(error) => return Some(error.to_string()),
        }
    }
}

#[track_caller]
fn assert_breach(blueprint: &Blueprint, spoil: impl FnOnce(&mut TreeStateHandler, &mut Caches), cause: &str) {
    let found = failure(blueprint, true, spoil).expect("the audit passed");
    assert!(found.contains("the audit found a breach") && found.contains(cause), "{found}");
}

/// A built-in file, edited, which may name this potential as `planted`.
fn with_potential(name: &str, assignments: &[impl AsRef<str>], potential: impl PairPotential) -> Blueprint {
    let potentials: [(&str, Arc<dyn PairPotential>); 1] = [("planted", Arc::new(potential))];
    Blueprint::with_potentials(edited(name, assignments), &potentials).unwrap_or_else(|error| panic!("{error}"))
}

/// The Coulomb potential, whose quick estimates and bounds are those of a stronger one.
struct Skewed {
    precise: MergedImageCoulomb,
    quick: MergedImageCoulomb,
}

impl PairPotential for Skewed {
    fn energy(&self, separation: Vector) -> f64 {
        self.precise.energy(separation)
    }

    fn gradient(&self, separation: Vector) -> Vector {
        self.precise.gradient(separation)
    }

    fn envelope(&self, distance: f64) -> Option<Envelope> {
        self.quick.envelope(distance)
    }

    fn sweep(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        self.quick.sweep(sweep, blocks);
    }

    fn periodic_sum(&self) -> Option<&MergedImageCoulomb> {
        Some(&self.quick)
    }
}

#[test]
fn a_wrong_quick_estimate_is_caught_in_every_way_to_search() {
    let table = Arc::new(CoulombTable::new(PeriodicBox::new(&[1.0; 3])).unwrap());
    let coulomb = |prefactor: f64| MergedImageCoulomb::new(Arc::clone(&table), prefactor);
    for (name, handler, keys) in [
        ("coulomb_atoms/power_bounded", "two_leaf_unit_bounding_potential_event_handler", &[][..]),
        ("coulomb_atoms/power_bounded", "two_leaf_unit_proven_bound_event_handler", &[]),
        (
            "coulomb_atoms/power_bounded",
            "two_leaf_unit_event_handler_with_piecewise_constant_bounding_potential",
            &["offset=50", "max_displacement=0.01"],
        ),
        (
            "dipoles/dipole_factors_ratio",
            "two_composite_object_summed_bounding_potential_event_handler",
            &["charge=electric_charge"],
        ),
        (
            "dipoles/dipole_factors_ratio",
            "two_composite_object_proven_bound_event_handler",
            &["charge=electric_charge"],
        ),
    ] {
        let mut assignments = vec![format!("Coulomb.event_handler=own ({handler})"), "Own.potential=planted".into()];
        assignments.extend(keys.iter().map(|key| format!("Own.{key}")));
        let skewed = |by: f64| with_potential(name, &assignments, Skewed { precise: coulomb(1.0), quick: coulomb(by) });
        assert_eq!(failure(&skewed(1.0), true, |_, _| ()), None, "{handler}");
        assert_eq!(failure(&skewed(1.01), false, |_, _| ()), None, "{handler}");
        assert_breach(&skewed(1.01), |_, _| (), "its quick estimate");
    }
}

/// 1/r¹², which may understate its derivatives or its range.
struct Boastful {
    envelope: f64,
    range: f64,
}

impl RadialPotential for Boastful {
    fn energy(&self, squared: f64) -> f64 {
        squared.powi(-6)
    }

    fn slope(&self, squared: f64) -> f64 {
        -12.0 * squared.powi(-7)
    }

    fn well(&self) -> f64 {
        f64::INFINITY
    }

    fn range(&self) -> f64 {
        self.range
    }

    fn envelope(&self, distance: f64) -> Option<Envelope> {
        let Envelope { force, curvature } = RadialPotential::envelope(&InversePower::new(12.0, 1.0), distance)?;
        Some(Envelope { force: self.envelope * force, curvature: self.envelope * curvature })
    }
}

#[test]
fn a_bound_that_is_too_low_is_caught_near_and_far() {
    let boastful = |envelope: f64| Custom(Boastful { envelope, range: f64::INFINITY });
    for (handler, cause) in [
        ("TwoLeafUnitProvenBoundEventHandler", "the bound of the vector pass"),
        ("LeafUnitCellVetoEventHandler", "the bound of its cell"),
    ] {
        let mut assignments = Vec::from(SMALL_FLUID.map(String::from));
        assignments.push(format!("{}.potential=planted", FLUID_HANDLERS[1]));
        if handler == FLUID_HANDLERS[0] {
            assignments.push(format!("{handler}.potential=planted"));
            assignments.push("CuboidPeriodicCells.cells_per_side=1".into());
        } else {
            assignments.push("Nearby.event_handler=own (two_leaf_unit_event_handler)".into());
            assignments.push("Surplus.event_handler=own (two_leaf_unit_event_handler)".into());
            assignments.push("Own.potential=planted".into());
        }
        let fluid = |envelope: f64| with_potential("liquids/lennard_jones", &assignments, boastful(envelope));
        assert_eq!(failure(&fluid(1.0), true, |_, _| ()), None);
        assert_breach(&fluid(0.01), |_, _| (), cause);
    }
}

const FLUID_HANDLERS: [&str; 2] = ["TwoLeafUnitProvenBoundEventHandler", "LeafUnitCellVetoEventHandler"];
const SMALL_FLUID: [&str; 4] = [
    "LatticeInputHandler.number_of_root_nodes=108",
    "HypercubicSetting.system_length=8.1",
    "SingleActiveCellOccupancy.cells=cuboid_periodic_cells",
    "CuboidPeriodicCells.cells_per_side=7",
];

#[test]
fn a_missed_partner_is_caught() {
    let fluid = build(edited("liquids/lennard_jones", &SMALL_FLUID));
    let lose_all =
        |_: &mut TreeStateHandler, caches: &mut Caches| (1..108).for_each(|unit| caches.occupancies[0].lose(unit));
    assert_eq!(failure(&fluid, true, |_, _| ()), None);
    assert_breach(&fluid, lose_all, "the list of near units has missed partner");

    // The cells cover the range that the potential claims, and no tag looks beyond them.
    let assignments = [
        "TwoLeafUnitEventHandler.potential=planted",
        "SingleActiveCellOccupancy.cells=cuboid_periodic_cells",
        "CuboidPeriodicCells.cells_per_side=20",
    ];
    let cut_off = with_potential("liquids/hard_disks", &assignments, Custom(Boastful { envelope: 1.0, range: 1.5 }));
    assert_eq!(failure(&cut_off, false, |_, _| ()), None);
    assert_breach(&cut_off, |_, _| (), "a missed partner");
}

#[test]
fn a_stale_cache_is_caught() {
    /// Moves the last leaf behind the back of the caches.
    fn shift(state: &mut TreeStateHandler, by: f64) {
        let leaf = state.positions().len() - 1;
        state.place(leaf, state.positions()[leaf] + Vector::along(1, by));
    }
    let fluid = build(edited("liquids/lennard_jones", &SMALL_FLUID));
    assert_eq!(failure(&fluid, false, |state, _| shift(state, 1e-6)), None);
    assert_breach(&fluid, |state, _| shift(state, 1e-6), "the 32-bit copy of the position of leaf 107 is stale");
    let disks = build(edited("liquids/hard_disks", &[""; 0]));
    assert_breach(&disks, |state, _| shift(state, 2.0), "the filing of leaf 869 is stale");
}

#[test]
fn a_crossed_wall_is_caught() {
    let disks = build(edited("hard_disk_dipoles/single_hard_disk_dipole", &[""; 0]));
    let stretch =
        |state: &mut TreeStateHandler, _: &mut Caches| state.place(1, state.positions()[0] + Vector::along(1, 1e-3));
    assert_breach(&disks, stretch, "beyond a hard wall");
}

/// A merged chain is given the partners of a slightly different mixture, which agree with their own rebuilding.
#[test]
fn a_merged_chain_s_wrong_or_missed_or_stale_partners_are_caught() {
    let salt = |assignments: &[&str]| {
        let text = "System = { units = 'reduced', temperature = 1, box = 5, cutoff = 2.5 }\n\
                    Atom.A = { charge = 2, sigma = 1, epsilon = 1 }\nAtom.B = { charge = -2, sigma = 1, epsilon = 1 }\n\
                    Atom.C = { sigma = 1, epsilon = 1 }\nMeasure = { observables = ['energy'], sweeps = 5 }\n\
                    Molecule = { A = { number = 15 }, B = { number = 15 }, C = { number = 15 } }";
        let mut inputs = Inputs::from_text("salt.toml", text);
        assignments.iter().for_each(|assignment| inputs.set(assignment).unwrap());
        build(inputs)
    };
    let partners_of = |assignments: &[&str]| {
        let mut other = salt(assignments).engine(Random::new(1)).unwrap();
        move |state: &mut TreeStateHandler, caches: &mut Caches| {
            other.spoil(|_, theirs| *caches = theirs.rebuilt(state))
        }
    };
    let right = salt(&[]);
    assert_eq!(failure(&right, true, partners_of(&[])), None);
    let skewed = ["Atom.A.charge=2.002", "Atom.B.charge=-2.002"];
    assert_eq!(failure(&right, false, partners_of(&skewed)), None);
    assert_breach(&right, partners_of(&skewed), "the Coulomb force");
    assert_breach(&right, partners_of(&["Atom.C.epsilon=0"]), "the force of the pair potentials");
    let shift =
        |state: &mut TreeStateHandler, _: &mut Caches| state.place(44, state.positions()[44] + Vector::along(1, 1e-4));
    assert_breach(&right, shift, "the grid of soft atoms is stale");
}
