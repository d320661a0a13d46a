//! Energies against published values and plain sums, and derivatives against finite differences.

use std::f64::consts::PI;
use std::sync::Arc;

use super::*;
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::*;
use crate::random::Random;
use crate::state::{Particles, RootKind, Topology, TreeStateHandler};

pub fn atom(kind: usize, charge: f64, mass: f64) -> Atom {
    Atom { kind, charge, mass, ..Atom::default() }
}

pub fn species(number: usize, atoms: Vec<Atom>) -> Species {
    Species { number, atoms, ..Species::default() }
}

/// In reduced units, with types A, B, … and no pair potentials.
pub fn mixture(dimension: usize, species: Vec<Species>) -> Mixture {
    let types = species.iter().flat_map(|species| &species.atoms).map(|atom| atom.kind).max().unwrap() + 1;
    let name = |kind: usize| char::from(b'A' + kind as u8).to_string();
    Mixture {
        units: Units::Reduced,
        dimension,
        temperature: 1.3,
        pressure: None,
        coulomb_constant: 1.0,
        accuracy: 1e-5,
        shift: false,
        tail: None,
        types: (0..types).map(|kind| AtomType { name: name(kind), element: String::new() }).collect(),
        pairs: vec![Pair::default(); types * types],
        species,
    }
}

pub fn point(x: f64, y: f64, z: f64) -> Vector {
    Vector([x, y, z, 0.0])
}

pub fn state_of(mixture: &Mixture, space: PeriodicBox, positions: Vec<Vector>) -> TreeStateHandler {
    let kind = |species: &Species| RootKind {
        count: species.number,
        leaf_types: species.atoms.iter().map(|atom| atom.kind).collect(),
    };
    let topology = Topology::new(mixture.species.iter().map(kind).collect());
    TreeStateHandler::of_whole_roots(space, Particles { topology, positions })
}

fn lennard_jones(sigma: f64, cutoff: f64) -> Pair {
    Pair { soft: Some(Soft { form: PairForm::LennardJones { sigma, epsilon: 0.7 }, cutoff }), diameter: 0.0 }
}

fn terms(mixture: Mixture, sides: &[f64], positions: &[Vector]) -> EnergyTerms {
    Energies::new(Arc::new(mixture)).terms(&PeriodicBox::new(sides), positions)
}

/// The energy of one unit cell in a crystal of several. Each entry of the basis is a charge and its position.
fn cell_energy(basis: &[(f64, Vector)], cells: [usize; 3]) -> f64 {
    let count: usize = cells.iter().product();
    let corner =
        |n: usize| point((n % cells[0]) as f64, (n / cells[0] % cells[1]) as f64, (n / cells[0] / cells[1]) as f64);
    let shift = point(0.123, -7.3, 0.77);
    let positions: Vec<_> = basis.iter().flat_map(|site| (0..count).map(|n| corner(n) + site.1 + shift)).collect();
    let all = basis.iter().map(|site| species(count, vec![atom(0, site.0, 1.0)])).collect();
    terms(mixture(3, all), &cells.map(|side| side as f64), &positions).coulomb / count as f64
}

#[test]
fn crystals_have_their_madelung_constants() {
    let (origin, middle) = (Vector::ZERO, point(0.5, 0.5, 0.5));
    let faces = [origin, point(0.0, 0.5, 0.5), point(0.5, 0.0, 0.5), point(0.5, 0.5, 0.0)];
    let rock_salt: Vec<_> = faces.iter().flat_map(|&face| [(1.0, face), (-1.0, face + middle)]).collect();
    let crystals = [
        (rock_salt, -8.0 * 1.747_564_594_633),
        (vec![(1.0, origin), (-1.0, middle)], -1.762_674_773_071 / 0.75f64.sqrt()),
        // Charges of one sign, in their neutralising background.
        (vec![(1.0, origin)], -2.837_297_479_481 / 2.0),
        (vec![(1.0, origin), (1.0, middle)], -2.0 * 0.895_929_255_682 * (8.0 * PI / 3.0).cbrt()),
    ];
    for (basis, right) in crystals {
        for cells in [[1, 1, 1], [1, 2, 5], [4, 3, 3], [2, 20, 3], [13, 14, 15]] {
            let error = cell_energy(&basis, cells) / right - 1.0;
            assert!(error.abs() < 2e-8, "{right} in {cells:?}: {error:e}");
        }
    }
}

/// Chains that are longer than the box, rigid dimers and ions, with every kind of term and a net charge.
fn medley(dimension: usize, copies: usize, sides: &[f64]) -> (Mixture, Vec<Vector>) {
    let charge = if dimension == 3 { 1.0 } else { 0.0 };
    let curve = PairForm::Curve(Arc::new(Curve::new(|r| 2.0 * (-r * r).exp(), 0.0, 1.9, 1.0).unwrap()));
    let mut chain =
        species(copies, (0..12).map(|n| atom(n % 2, charge * [0.4, -0.3, 0.0][n % 3], 1.0 + n as f64)).collect());
    let bonds = [BondForm::Harmonic { k: 9.0, length: 0.8 }, BondForm::Fene { k: 3.0, maximum: 2.5 }];
    let angles = [AngleForm::Harmonic { k: 2.0, angle: 2.0 }, AngleForm::Cosine { k: 1.5 }];
    let terms = vec![DihedralTerm { k: 0.7, n: 1, phase: 0.4 }, DihedralTerm { k: -0.3, n: 3, phase: 0.0 }];
    chain.bonds = (0..11).map(|n| Bond { atoms: [n, n + 1], form: bonds[n % 2] }).collect();
    chain.angles = (0..10).map(|n| Angle { atoms: [n, n + 1, n + 2], form: angles[n % 2] }).collect();
    if dimension == 3 {
        chain.dihedrals = (0..9).map(|n| Dihedral { atoms: [n, n + 1, n + 2, n + 3], terms: terms.clone() }).collect();
    }
    let excluded = |one, other| Exception { atoms: [one, other], charge_product: 0.0, soft: None };
    for n in 0..9 {
        let form = if n % 2 == 0 { curve.clone() } else { PairForm::LennardJones { sigma: 0.9, epsilon: 1.0 } };
        let scaled = Exception { atoms: [n, n + 2], charge_product: 0.1 * charge, soft: Some((form, 0.5)) };
        chain.exceptions.extend([excluded(n, n + 1), scaled, excluded(n, 11)].into_iter().take(if n == 0 {
            3
        } else {
            2
        }));
    }
    let mut dimer = species(3 * copies, vec![atom(0, -0.5 * charge, 3.0), atom(2, 0.5 * charge, 0.0)]);
    (dimer.shape, dimer.exceptions) = (Some(vec![Vector::ZERO, point(0.4, 0.0, 0.0)]), vec![excluded(0, 1)]);
    let mut mixture = mixture(dimension, vec![chain, dimer, species(2 * copies, vec![atom(1, charge, 2.0)])]);
    let soft = Pair { soft: Some(Soft { form: curve, cutoff: 1.9 }), diameter: 0.0 };
    mixture.pairs[..5].clone_from_slice(&[
        lennard_jones(0.3, 1.2),
        soft.clone(),
        Pair::default(),
        soft,
        lennard_jones(0.35, 2.0),
    ]);
    (mixture.tail, mixture.coulomb_constant) = (Some(Tail { energy: -30.0, pressure: -55.0 }), 1.7);

    let (space, mut random, mut positions) = (PeriodicBox::new(sides), Random::new(5), Vec::<Vector>::new());
    for molecule in mixture.molecules() {
        for leaf in molecule.atoms.clone() {
            let position = loop {
                let step = Vector::direction(dimension, &mut random);
                let trial = match (leaf == molecule.atoms.start, molecule.species.shape.is_some()) {
                    (true, _) => space.random_position(&mut random) * 3.0,
                    (false, true) => positions[leaf - 1] + step * 0.4,
                    (false, false) => positions[leaf - 1] + step * 0.5 + point(0.7, 0.1, 0.0),
                };
                if positions.iter().all(|&other| space.nearest_image(other - trial).norm() > 0.3) {
                    break trial;
                }
            };
            positions.push(position);
        }
    }
    (mixture, positions)
}

/// With one cell, with many, with a mesh, and in a plane.
const MEDLEYS: [(usize, &[f64]); 5] =
    [(1, &[4.1, 4.5, 5.2]), (20, &[12.0, 4.5, 9.0]), (170, &[17.0, 15.0, 21.0]), (1, &[5.0, 6.0]), (10, &[21.0, 26.0])];

#[test]
fn the_pressure_is_the_derivative_by_the_volume() {
    for (copies, sides) in MEDLEYS {
        let (mixture, positions) = medley(sides.len(), copies, sides);
        let mut energies = Energies::new(Arc::new(mixture.clone()));
        let mut scaled = |factor: f64| {
            let space = PeriodicBox::new(&sides.iter().map(|side| side * factor).collect::<Vec<_>>());
            let mut moved = positions.clone();
            for molecule in mixture.molecules() {
                let shift = molecule.species.centre(&positions[molecule.atoms.clone()]) * (factor - 1.0);
                moved[molecule.atoms].iter_mut().for_each(|position| *position += shift);
            }
            let (alone, both) = (energies.sampled(&space, &moved), energies.evaluate(&space, &moved));
            assert!((alone - both.sampled).abs() < 1e-10 * alone.abs(), "{sides:?}: {alone}, {both:?}");
            (space.volume(), both)
        };
        let (below, here, above) = (scaled(1.0 - 1e-7), scaled(1.0), scaled(1.0 + 1e-7));
        let ideal = mixture.number_of_molecules() as f64 * mixture.temperature / here.0;
        let excess = -(above.1.sampled - below.1.sampled) / (above.0 - below.0);
        assert!(excess.abs() > 1e-3 * ideal);
        assert!((here.1.pressure - ideal - excess).abs() < 1e-6 * ideal, "{sides:?}: {here:?}, {}", ideal + excess);
    }
}

#[test]
fn plain_forces_are_the_gradient_of_the_energy() {
    for (copies, sides) in MEDLEYS {
        let (mixture, mut positions) = medley(sides.len(), copies, sides);
        let mixture = Arc::new(mixture);
        let (mut energies, mut forces) = (Energies::new(mixture.clone()), PlainForces::new(mixture));
        let mut random = Random::new(2);
        let count = if copies == 1 { 20 } else { 4 };
        for turn in 0..count {
            // The forces must follow both the atoms and the box.
            let growth = if turn < count / 2 { 1.0 } else { 1.001 };
            let space = PeriodicBox::new(&sides.iter().map(|side| side * growth).collect::<Vec<_>>());
            let (leaf, direction) = (turn * positions.len() / count, Vector::direction(sides.len(), &mut random));
            positions[leaf] += Vector::direction(sides.len(), &mut random) * 0.02;
            let gradient = forces.gradient(&space, &positions, leaf);
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = positions.clone();
                moved[leaf] += direction * step;
                energies.evaluate(&space, &moved)
            });
            let coulomb = (above.terms.coulomb - below.terms.coulomb) / 2e-5;
            let other = (above.sampled - below.sampled) / 2e-5 - coulomb;
            for (found, right) in [(gradient.coulomb, coulomb), (gradient.other, other)] {
                let error = found.dot(direction) - right;
                assert!(error.abs() < 1e-6 * (1.0 + found.norm()), "{sides:?}, leaf {leaf}: {error:e} of {right}");
            }
        }
    }
}

#[test]
fn cells_find_every_pair_once() {
    for sides in [&[30.0, 4.0, 11.0][..], &[9.0, 9.0, 9.0], &[40.0, 25.0]] {
        let (space, mut random) = (PeriodicBox::new(sides), Random::new(3));
        let positions: Vec<_> = (0..700).map(|_| space.random_position(&mut random) * -2.0).collect();
        for cutoff in [0.3, 1.1, 2.0, f64::INFINITY] {
            // Each pair within the cutoff has the energy 1.
            let form = PairForm::Curve(Arc::new(Curve::new(|_| 1.0, 0.0, cutoff.min(50.0), 1.0).unwrap()));
            let mut gas = mixture(sides.len(), vec![species(700, vec![atom(0, 0.0, 1.0)])]);
            gas.pairs[0].soft = Some(Soft { form, cutoff });
            let is_near =
                |one: usize, other: usize| space.nearest_image(positions[one] - positions[other]).norm() < cutoff;
            let count: usize = (0..700).map(|one| (0..one).filter(|&other| is_near(one, other)).count()).sum();
            assert_eq!(terms(gas, sides, &positions).pair, count as f64, "{sides:?}, {cutoff}");
        }
    }
}

#[test]
fn common_and_rare_types_give_the_plain_sum() {
    let (space, mut random) = (PeriodicBox::new(&[14.0, 12.0, 13.0]), Random::new(4));
    let mut gas = mixture(3, (0..5).map(|kind| species(40 + 30 * kind, vec![atom(kind, 0.0, 1.0)])).collect());
    let size = |index: usize| (index / 5 + index % 5) as f64;
    gas.pairs = (0..25).map(|index| lennard_jones(0.1 + 0.01 * size(index), 2.0 + 0.1 * size(index))).collect();
    let sites: Vec<_> = gas.atoms().map(|atom| (atom.kind, space.random_position(&mut random))).collect();
    let mut right = 0.0;
    for (one, other) in (0..sites.len()).flat_map(|one| (0..one).map(move |other| (one, other))) {
        let soft = gas.pair(sites[one].0, sites[other].0).soft.as_ref().unwrap();
        let squared = space.nearest_image(sites[one].1 - sites[other].1).norm_squared().min(soft.cutoff.powi(2));
        right += soft.form.energy_and_slope(squared).0 - soft.energy_at_cutoff();
    }
    let positions: Vec<_> = sites.iter().map(|site| site.1).collect();
    let found = Energies::new(Arc::new(gas)).sampled(&space, &positions);
    assert!((found / right - 1.0).abs() < 1e-11, "{found}, {right}");
}

#[test]
fn single_terms_have_their_closed_forms() {
    let mut chain = species(1, vec![atom(0, 0.0, 1.0); 4]);
    chain.bonds = vec![
        Bond { atoms: [0, 1], form: BondForm::Harmonic { k: 3.0, length: 0.5 } },
        Bond { atoms: [1, 2], form: BondForm::Fene { k: 2.0, maximum: 4.0 } },
    ];
    chain.angles = vec![Angle { atoms: [0, 1, 2], form: AngleForm::Harmonic { k: 2.0, angle: PI } }];
    chain.dihedrals =
        vec![Dihedral { atoms: [0, 1, 2, 3], terms: vec![DihedralTerm { k: 1.5, n: 1, phase: PI / 6.0 }] }];
    let mut molecule = mixture(3, vec![chain]);
    (molecule.pairs[0], molecule.tail) = (lennard_jones(0.9, 1.5), Some(Tail { energy: -250.0, pressure: -500.0 }));
    // Seen along the middle bond, the far bond is turned clockwise from the near one: by +90°.
    let positions = [point(1.0, 0.0, 0.0), Vector::ZERO, point(0.0, 0.0, 2.0), point(0.0, 1.0, 2.0)];
    let pair = |r: f64| 2.8 * ((0.9 / r).powi(12) - (0.9 / r).powi(6));
    let right = [2.0 * pair(1.0), -0.25, 0.75 - 16.0 * 0.75f64.ln(), PI * PI / 2.0, 2.25];
    let found = Energies::new(Arc::new(molecule.clone())).evaluate(&PeriodicBox::new(&[10.0; 3]), &positions);
    let (names, values): (Vec<_>, Vec<_>) = found.terms.columns(&molecule).into_iter().unzip();
    assert_eq!(names, ["energy", "pair", "tail", "bond", "angle", "dihedral"]);
    assert!(values[1..].iter().zip(right).all(|(value, right)| (value - right).abs() < 1e-12), "{values:?}");
    assert!((found.sampled - (right.iter().sum::<f64>() - 2.0 * pair(1.5) - 0.25)).abs() < 1e-12);
    molecule.shift = true;
    assert!((terms(molecule, &[10.0; 3], &positions).pair - 2.0 * (pair(1.0) - pair(1.5))).abs() < 1e-12);
}

#[test]
fn broken_walls_and_coincident_charges_cost_infinitely_much() {
    let energy =
        |mixture: &Mixture, x: f64| terms(mixture.clone(), &[5.0; 3], &[Vector::ZERO, point(x, 0.0, 0.0)]).total();
    let mut dimer = mixture(3, vec![species(1, vec![atom(0, 0.0, 1.0); 2])]);
    dimer.pairs[0].diameter = 1.0;
    assert_eq!([0.99, 1.0, 3.9, 4.1].map(|x| energy(&dimer, x)), [f64::INFINITY, 0.0, 0.0, f64::INFINITY]);
    dimer.species[0].exceptions = vec![Exception { atoms: [0, 1], charge_product: 0.0, soft: None }];
    dimer.species[0].bonds = vec![Bond { atoms: [0, 1], form: BondForm::Tether { minimum: 0.5, maximum: 3.0 } }];
    assert_eq!([0.4, 0.6, 2.9, 3.1].map(|x| energy(&dimer, x)), [f64::INFINITY, 0.0, 0.0, f64::INFINITY]);

    let mut dipole = mixture(3, vec![species(1, vec![atom(0, 1.0, 1.0), atom(0, -1.0, 1.0)])]);
    assert_eq!(energy(&dipole, 0.0), f64::INFINITY);
    // Without its bare energy, a small dipole p has −2π p²/3V among its images.
    dipole.species[0].exceptions = dimer.species[0].exceptions.clone();
    assert!(energy(&dipole, 0.0).abs() < 1e-10);
    assert!((energy(&dipole, 0.1) / (-2.0 * PI * 0.01 / 375.0) - 1.0).abs() < 1e-3);
}
