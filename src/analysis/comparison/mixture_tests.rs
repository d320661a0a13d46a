//! The merged chain against Metropolis, on systems so small that a few seconds show a bias.

use std::sync::Arc;
use std::time::Duration;

use super::{Method, Outcome, Study, Verdict};
use crate::analysis::metropolis::Metropolis;
use crate::analysis::statistics::Estimate;
use crate::config::Inputs;
use crate::error::Result;
use crate::factory::Blueprint;
use crate::input_output::{Recorder, Written};
use crate::mediator::Engine;
use crate::random::Random;
use crate::state::TreeStateHandler;

const PRECISION: f64 = 0.01;

const IONS: &str = "
    System = { units = 'reduced', temperature = 0.8, box = [3.2, 3.6, 4.1], cutoff = 1.6 }
    Atom.A = { charge = 1, diameter = 0.9 }
    Atom.B = { charge = -1.5, diameter = 0.6, sigma = 0.8, epsilon = 0.9 }
    Atom.C = { charge = 0.5, sigma = 1, epsilon = 0.6 }
    Molecule = { A.number = 2, B.number = 2, C.number = 2 }";

const WATERS: &str = "
    System = { temperature = 900, box = 7, cutoff = 3.5 }
    Molecule.water = { model = 'spc/e', number = 2 }";

const DUMBBELLS: &str = "
    System = { units = 'reduced', temperature = 1, box = 4.2, dimension = 2 }
    Atom = { A.diameter = 1, B = { diameter = 0.7, mass = 3 } }
    Molecule.dumbbell = { atoms = ['A', 'B'], rigid = true, positions = [[0, 0], [0.8, 0]], number = 3 }
    Molecule.B.number = 2";

const GAS: &str = "
    System = { units = 'reduced', temperature = 1.5, pressure = 0.25, box = 3 }
    Atom.A.mass = 1
    Molecule.A.number = 3";

fn blueprint(text: &str, assignments: &[&str]) -> Arc<Blueprint> {
    let mut inputs = Inputs::from_text("case.toml", text);
    assignments.iter().for_each(|assignment| inputs.set(assignment).unwrap());
    Arc::new(Blueprint::new(inputs).unwrap_or_else(|error| panic!("{error}")))
}

fn compare(reference: Arc<Blueprint>, blueprint: Arc<Blueprint>, precision: f64) -> Outcome {
    let study = Study {
        title: String::new(),
        stem: "",
        reference: Method::metropolis(reference, precision),
        methods: vec![Method { name: "ECMC".to_owned(), blueprint, stream: 1, precision }],
        thorough: true,
        quotes: &[],
    };
    Outcome::new("", 1, vec![study.run(1, Duration::from_secs(240)).unwrap()])
}

/// No bound may be violated, and these quantities must be among the compared ones.
#[track_caller]
fn assert_agreement(text: &str, assignments: &[&str], quantities: &[&str]) {
    let blueprint = blueprint(text, assignments);
    let outcome = compare(blueprint.clone(), blueprint, PRECISION);
    let text = outcome.text();
    assert!(outcome.verdict() == Verdict::Agree && !text.contains("warning"), "{text}");
    assert!(quantities.iter().all(|name| text.contains(&format!("P({name} <"))), "{text}");
}

#[test]
fn ions_of_three_types_with_hard_and_soft_cores() {
    assert_agreement(IONS, &[], &["A–C separation", "pair energy", "coulomb energy"]);
}

#[test]
fn two_rigid_waters() {
    assert_agreement(WATERS, &[], &["molecule separation", "atom separation", "coulomb energy"]);
}

#[test]
fn two_flexible_waters() {
    assert_agreement(WATERS, &["Molecule.water.model=spc/fw"], &["bond energy", "angle energy", "coulomb energy"]);
}

#[test]
fn a_water_with_a_massless_site_and_an_ion() {
    let text = "
        System = { temperature = 2500, box = 7 }
        Atom.Na = { charge = 1, sigma = 2.35, epsilon = 0.13 }
        Molecule = { water = { model = 'tip4p/2005', number = 1 }, Na.number = 1 }";
    assert_agreement(text, &[], &["water–Na separation", "coulomb energy"]);
}

#[test]
fn a_lone_rigid_molecule_is_turned_by_its_own_images() {
    let text = "
        System = { units = 'reduced', temperature = 0.02, box = [2.1, 2.6, 3.3] }
        Atom = { A.charge = 1, B = { charge = -2, mass = 4 } }
        Molecule.bent = { atoms = ['A', 'B', 'A'], rigid = true, positions = [[0, 0, 0], [0.4, 0.3, 0], [0.5, 0, 0]], number = 1 }";
    assert_agreement(text, &[], &["alignment with x", "coulomb energy"]);
    // Without the charges it would point anywhere.
    let outcome = compare(blueprint(text, &[]), blueprint(text, &["System.dielectric=1e6"]), 0.02);
    assert_eq!(outcome.verdict(), Verdict::Disagree, "{}", outcome.text());
}

#[test]
fn a_branched_charged_molecule() {
    let text = "
        System = { units = 'reduced', temperature = 1, box = 4.5, cutoff = 2.2 }
        Atom.A = { charge = 0.8, sigma = 0.9, epsilon = 0.5 }
        Atom.B = { charge = -1.6, sigma = 1, epsilon = 0.7, mass = 2 }
        Bond = { A.A = { k = 25, length = 0.9 }, A.B = { k = 30, length = 1 }, B.B = { k = 20, length = 1.1 } }
        Angle = { A.B.A = { k = 3, angle = 105 }, A.B.B = { k = 4, angle = 115 }, B.A.A = { form = 'cosine', k = 2 } }
        Dihedral = { A.B.B.A.terms = [[0.6, 3, 0], [0.4, 1, 40]], A.A.B.B.terms = [[0.5, 2, 180]] }
        [Molecule.branched]
        atoms = ['A', 'B', 'A', 'B', 'A', 'A']
        bonds = [[0, 1], [1, 2], [1, 3], [3, 4], [4, 5]]
        scale_14 = [0.5, 0.8]
        number = 1";
    assert_agreement(text, &[], &["end to end", "pair energy", "coulomb energy", "angle energy", "dihedral energy"]);
}

#[test]
fn a_ring_of_fene_bonds() {
    let text = "
        System = { units = 'reduced', temperature = 1, box = 3.5, cutoff = 1.5 }
        Atom.A = { sigma = 1, epsilon = 1 }
        Bond.A.A = { form = 'fene', k = 15, maximum = 1.5 }
        Angle.A.A.A = { form = 'cosine', k = 1 }
        Dihedral.A.A.A.A.terms = [[0.4, 2, 0]]
        Molecule.ring = { atoms = ['A'], repeat = 5, bonds = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]], exclude = 0, number = 1 }";
    assert_agreement(text, &[], &["separation within a molecule", "bond energy", "dihedral energy"]);
}

#[test]
fn hard_dumbbells_and_disks() {
    assert_agreement(DUMBBELLS, &[], &["dumbbell–B separation", "atom separation"]);
}

#[test]
fn tethered_hard_spheres() {
    let text = "
        System = { units = 'reduced', temperature = 1, box = 3.2 }
        Atom.A.diameter = 1
        Bond.A.A = { form = 'tether', minimum = 0.8, maximum = 1.3 }
        Molecule.trimer = { atoms = ['A'], repeat = 3, exclude = 1, number = 2 }";
    assert_agreement(text, &[], &["separation within a molecule", "end to end", "atom separation"]);
}

#[test]
fn a_formula_that_is_cut_off_where_it_still_pulls() {
    let text = "
        System = { units = 'reduced', temperature = 1, box = 3, cutoff = 1.4 }
        Atom.A.mass = 1
        Pair.A.A.energy = '6 * exp(-3 * r) / r + 0.8 * cos(5 * r)'
        Molecule.A.number = 4";
    assert_agreement(text, &[], &["molecule separation", "pair energy"]);
}

#[test]
fn charged_dimers_and_hard_atoms_at_constant_pressure() {
    let text = "
        System = { units = 'reduced', temperature = 1, pressure = 0.06, box = [4, 4.5, 5], cutoff = 0.8, tail = true }
        Atom.A = { charge = 1.5, sigma = 0.6, epsilon = 1, mass = 5 }
        Atom.B = { charge = -1.5, sigma = 0.6, epsilon = 1 }
        Atom.C.diameter = 0.8
        Bond.A.B = { k = 20, length = 0.6 }
        Molecule = { dimer = { atoms = ['A', 'B'], number = 2 }, C.number = 4 }";
    assert_agreement(text, &[], &["volume", "tail energy", "coulomb energy"]);
}

#[test]
fn at_a_finer_precision_the_ions_agree_and_ten_percent_in_the_temperature_show() {
    for (temperature, verdict) in [(0.8, Verdict::Agree), (0.88, Verdict::Disagree)] {
        let chain = blueprint(IONS, &[&format!("System.temperature={temperature}")]);
        let outcome = compare(blueprint(IONS, &[]), chain, 0.4 * PRECISION);
        assert_eq!(outcome.verdict(), verdict, "{}", outcome.text());
    }
}

struct Volumes(Vec<f64>);

impl Recorder for Volumes {
    fn write(&mut self, output: usize, state: &TreeStateHandler, _: f64) -> Result<Written> {
        self.0.extend((output == Engine::SURVEY).then(|| state.space().volume()));
        Ok(Written::Done)
    }
}

#[test]
fn an_ideal_gas_has_the_volume_of_one_more_molecule() {
    const SAMPLES: std::ops::Range<usize> = 1000..41_000;
    let blueprint = blueprint(GAS, &[]);
    let (mut mediator, mut of_chain) = (blueprint.mediator(Random::new(1)).unwrap(), Volumes(Vec::new()));
    mediator.engine_mut().survey(2.1);
    while of_chain.0.len() < SAMPLES.end {
        mediator.run(&mut of_chain).unwrap();
    }
    let particles = blueprint.particles(&mut Random::new(2)).unwrap();
    let mut metropolis = Metropolis::new(blueprint.system(), particles, Random::new(3));
    (0..1000).for_each(|sweep| metropolis.tuning_sweep(sweep));
    let sweep = |_| {
        metropolis.sweep();
        metropolis.state().space().volume()
    };
    for volumes in [of_chain.0, (0..SAMPLES.end).map(sweep).collect()] {
        let (Estimate { mean, error, .. }, exact) = (Estimate::of(&volumes[SAMPLES]), (3.0 + 1.0) * 1.5 / 0.25);
        assert!((mean - exact).abs() < 4.0 * error && error < 0.01 * exact, "{mean} ± {error}");
    }
}
