use std::f64::consts::PI;

use super::pack;
use super::skeleton::twist;
use crate::energy::angle;
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::start::samples::*;
use crate::mixture::*;
use crate::random::Random;

const SOFT: (&str, f64, f64, f64) = ("A", 1.0, 1.0, 0.0);
const HARD: (&str, f64, f64, f64) = ("A", 0.0, 0.0, 1.0);
const FENE: BondForm = BondForm::Fene { k: 30.0, maximum: 1.5 };

fn packed(mixture: &Mixture, space: &PeriodicBox) -> Vec<Vector> {
    let positions = pack(mixture, space, &mut Random::new(1)).unwrap();
    assert!(positions.iter().all(|position| position.norm().is_finite()));
    positions
}

/// Unlike `f64::max`, it does not pass over NaN.
fn higher(one: f64, other: f64) -> f64 {
    assert!(!one.is_nan() && !other.is_nan());
    one.max(other)
}

fn filled(mixture: &Mixture, packing_fraction: f64) -> PeriodicBox {
    let unit = cube(mixture.dimension, 1.0);
    let volume: f64 = mixture.atoms().map(|atom| unit.ball(0.5 * mixture.pair(atom.kind, atom.kind).diameter)).sum();
    cube(mixture.dimension, volume / packing_fraction)
}

/// In kT.
fn highest_pair_energy(mixture: &Mixture, space: &PeriodicBox, positions: &[Vector]) -> f64 {
    let energy = |(distance, one, other): (f64, &Atom, &Atom)| {
        Some(mixture.pair(one.kind, other.kind).soft.as_ref()?.form.energy_and_slope(distance * distance).0)
    };
    mixture.beta() * pairs(mixture, space, positions).into_iter().filter_map(energy).fold(f64::MIN, higher)
}

/// The highest energy of a harmonic bond or angle, in kT.
fn highest_bonded_energy(mixture: &Mixture, positions: &[Vector]) -> f64 {
    let mut highest = 0.0f64;
    for one in mixture.molecules() {
        let (species, molecule) = (one.species, &positions[one.atoms]);
        for bond in &species.bonds {
            let BondForm::Harmonic { k, length } = bond.form else { continue };
            highest =
                higher(highest, k * ((molecule[bond.atoms[0]] - molecule[bond.atoms[1]]).norm() - length).powi(2));
        }
        for bend in &species.angles {
            let AngleForm::Harmonic { k, angle: rest } = bend.form else { continue };
            highest = higher(highest, k * (angle(bend.atoms.map(|atom| molecule[atom])) - rest).powi(2));
        }
    }
    highest * mixture.beta()
}

fn polydisperse(dimension: usize, types: usize, each: usize) -> Mixture {
    let sizes: Vec<_> = (0..types).map(|kind| ("A", 0.0, 0.0, 0.7 + 0.6 * kind as f64 / types as f64)).collect();
    mixture(dimension, &sizes, (0..types).map(|kind| atoms(&[kind], each)).collect())
}

#[test]
fn liquids_of_atoms_have_no_close_contact_and_follow_the_seed() {
    for (dimension, number, density) in [(3, 500, 0.85), (3, 300, 1.1), (2, 400, 0.9), (3, 2, 0.01), (3, 1, 0.1)] {
        let liquid = mixture(dimension, &[SOFT], vec![atoms(&[0], number)]);
        let space = cube(dimension, number as f64 / density);
        let positions = packed(&liquid, &space);
        assert!(highest_pair_energy(&liquid, &space, &positions) < 2.0);
        assert!(positions.iter().all(|&position| position == space.wrap(position) && position[dimension] == 0.0));
        assert_eq!(positions, packed(&liquid, &space));
        assert_ne!(positions, pack(&liquid, &space, &mut Random::new(2)).unwrap());
    }
}

#[test]
fn dense_hard_cores_do_not_overlap() {
    let equal = |dimension, number| mixture(dimension, &[HARD], vec![atoms(&[0], number)]);
    let colloids = mixture(3, &[HARD, ("B", 0.0, 0.0, 6.0)], vec![atoms(&[0], 900), atoms(&[1], 5)]);
    let cases = [
        (equal(3, 700), 0.62),
        (equal(3, 37), 0.6),
        (equal(3, 500), 0.73),
        (equal(2, 300), 0.82),
        (polydisperse(2, 200, 3), 0.82),
        (polydisperse(3, 50, 10), 0.63),
        (colloids, 0.6),
    ];
    for (cores, packing_fraction) in cases {
        let space = filled(&cores, packing_fraction);
        assert_eq!(overlaps(&cores, &space, &packed(&cores, &space)), 0, "{packing_fraction}");
    }
}

#[test]
fn what_cannot_be_packed_is_refused() {
    let refusal = |mixture: &Mixture, space| pack(mixture, &space, &mut Random::new(1)).unwrap_err().to_string();
    let spheres = mixture(3, &[HARD], vec![atoms(&[0], 300)]);
    for (cores, packing_fraction) in [(&spheres, 0.72), (&spheres, 0.9), (&polydisperse(2, 20, 20), 0.93)] {
        assert!(refusal(cores, filled(cores, packing_fraction)).contains(&format!("fill {packing_fraction:.3}")));
    }
    assert!(refusal(&mixture(3, &[SOFT], vec![atoms(&[0], 300)]), cube(3, 30.0)).contains("pressed"));
    let short = bonded(atoms(&[0, 0], 3), &chain(2), BondForm::Tether { minimum: 0.5, maximum: 0.9 }, None, 0);
    assert!(refusal(&mixture(3, &[HARD], vec![short]), cube(3, 100.0)).contains("at most 0.9 long"));
}

#[test]
fn waters_keep_their_shape_and_their_charges_apart() {
    let (water, space) = (water(216, 4), cube(3, 216.0 * 30.0));
    let positions = packed(&water, &space);
    assert!(highest_pair_energy(&water, &space, &positions) < 2.0);
    assert!(pairs(&water, &space, &positions).iter().all(|pair| pair.0 > 1.7 || pair.1.charge * pair.2.charge == 0.0));
    assert!(positions.chunks(4).all(|sites| ((sites[1] - sites[2]).norm() - 1.6).abs() < 1e-12));
    // Independent directions add up to a length whose square is their number, on average.
    let sum = positions.chunks(4).fold(Vector::ZERO, |sum, sites| sum + (sites[3] - sites[0]) * (1.0 / 0.15));
    assert!(sum.norm_squared() < 5.0 * 216.0);
}

#[test]
fn a_solution_has_no_close_contact_and_its_ions_all_through_the_box() {
    let mut solution = water(400, 3);
    let types = [("OW", 3.166, 0.155, 0.0), ("HW", 0.0, 0.0, 0.0), ("I", 3.0, 0.1, 0.0), ("C", 3.85, 0.1, 0.0)];
    let ions = |charge: f64| Species {
        atoms: vec![Atom { kind: 2, mass: 20.0, charge, ..Atom::default() }],
        ..atoms(&[], 20)
    };
    let (bond, bend) = (BondForm::Harmonic { k: 268.0, length: 1.5 }, AngleForm::Harmonic { k: 62.0, angle: 2.0 });
    solution.species.extend([ions(1.0), ions(-1.0), bonded(atoms(&[3; 30], 1), &chain(30), bond, Some(bend), 3)]);
    let Mixture { types, pairs: table, .. } = mixture(3, &types, Vec::new());
    let (solution, space) = (Mixture { types, pairs: table, ..solution }, cube(3, 470.0 * 30.0));
    let positions = packed(&solution, &space);
    assert!(highest_pair_energy(&solution, &space, &positions).max(highest_bonded_energy(&solution, &positions)) < 5.0);
    assert!(
        pairs(&solution, &space, &positions).iter().all(|pair| pair.0 > 1.5 || pair.1.charge * pair.2.charge == 0.0)
    );
    // Each of 40 ions is in the lower half of an axis with probability ½.
    for axis in 0..3 {
        let lower = positions[1200..1240].iter().filter(|ion| ion[axis] < 0.5 * space.lengths()[axis]).count();
        assert!((lower as f64 - 20.0).abs() < 4.0 * 10f64.sqrt(), "{lower}");
    }
}

#[test]
fn bare_charges_are_dispersed() {
    let mut plasma = Mixture { temperature: 0.1, ..mixture(3, &[("A", 0.0, 0.0, 0.0)], vec![atoms(&[0], 250)]) };
    plasma.species[0].atoms[0].charge = 1.0;
    let space = cube(3, 250.0);
    assert!(pairs(&plasma, &space, &packed(&plasma, &space)).iter().all(|pair| pair.0 > 0.8));
}

#[test]
fn a_melt_has_the_size_of_its_random_walk() {
    let (length, number) = (50, 200);
    let melt = mixture(3, &[SOFT], vec![bonded(atoms(&vec![0; length], number), &chain(length), FENE, None, 0)]);
    let positions = packed(&melt, &cube(3, (length * number) as f64 / 0.85));
    let chains = || positions.chunks(length);
    assert!(chains().flat_map(|chain| chain.windows(2)).all(|bond| (0.88..1.06).contains(&(bond[1] - bond[0]).norm())));
    // Kremer and Grest's chains have about 1.6 σ² a bond at this length. A Gaussian chain's R² scatters by √(2/3).
    let size = chains().map(|chain| (chain[length - 1] - chain[0]).norm_squared()).sum::<f64>()
        / (number * (length - 1)) as f64;
    assert!((size / 1.6 - 1.0).abs() < 4.0 * (2.0 / 3.0 / number as f64).sqrt(), "{size}");
}

#[test]
fn tethered_chains_and_rings_keep_within_their_walls() {
    for (dimension, is_ring, packing_fraction) in [(3, false, 0.5), (3, true, 0.45), (2, false, 0.6)] {
        let mut bonds = chain(20);
        bonds.extend(is_ring.then_some([19, 0]));
        let species = bonded(atoms(&[0; 20], 20), &bonds, BondForm::Tether { minimum: 0.9, maximum: 1.1 }, None, 0);
        let melt = mixture(dimension, &[HARD], vec![species]);
        let space = filled(&melt, packing_fraction);
        let positions = packed(&melt, &space);
        assert_eq!(overlaps(&melt, &space, &positions), 0);
        assert!(
            positions.chunks(20).all(|chain| bonds.iter().all(|bond| (chain[bond[0]] - chain[bond[1]]).norm() < 1.1))
        );
    }
}

/// Whether the segment from `a` to `b` passes through a triangle, and from which side.
fn piercing([a, b]: [Vector; 2], [p, q, r]: [Vector; 3]) -> i32 {
    let side = |[w, x, y, z]: [Vector; 4]| (x - w).cross(y - w).dot(z - w) > 0.0;
    let sides = [side([a, b, p, q]), side([a, b, q, r]), side([a, b, r, p])];
    let is_through = side([p, q, r, a]) != side([p, q, r, b]) && sides == [sides[0]; 3];
    i32::from(is_through) * if sides[0] { 1 } else { -1 }
}

#[test]
fn large_rings_are_not_linked() {
    let ring = [chain(40), vec![[39, 0]]].concat();
    let melt = mixture(3, &[SOFT], vec![bonded(atoms(&[0; 40], 30), &ring, FENE, None, 0)]);
    let space = cube(3, 1200.0 / 0.85);
    let positions = packed(&melt, &space);
    assert!(highest_pair_energy(&melt, &space, &positions) < 3.0);
    // The linking number counts how often one ring passes through a fan that spans the other.
    let linking = |one: &[Vector], other: &[Vector]| -> i32 {
        let apart = melt.species[0].centre(other) - melt.species[0].centre(one);
        let bonds = ring.iter().map(|bond| bond.map(|atom| other[atom] + space.nearest_image(apart) - apart));
        bonds.flat_map(|bond| one[1..].windows(2).map(move |edge| piercing(bond, [one[0], edge[0], edge[1]]))).sum()
    };
    let rings: Vec<&[Vector]> = positions.chunks(40).collect();
    assert!((0..30).all(|one| (0..one).all(|other| linking(rings[one], rings[other]) == 0)));
    let circle = |place: fn(f64, f64) -> [f64; 3]| -> Vec<Vector> {
        let points = (0..40).map(|step| (0.05 * PI * f64::from(step) + 0.01).sin_cos());
        points.map(|(sine, cosine)| Vector::from_slice(&place(sine, cosine))).collect()
    };
    assert_eq!(linking(&circle(|y, x| [x, y, 0.0]), &circle(|z, x| [x + 0.9, 0.1, z])).abs(), 1);
}

/// Two bonds that cross would press their atoms together.
#[test]
fn chains_rings_stars_and_combs_in_a_plane_do_not_cross() {
    let star = (1..31).map(|atom| [if atom % 10 == 1 { 0 } else { atom - 1 }, atom]).collect();
    let comb = (1..30).map(|atom| [atom - if atom % 3 == 0 { 3 } else { 1 }, atom]).collect();
    for (bonds, density) in [(chain(100), 0.8), ([chain(20), vec![[19, 0]]].concat(), 0.6), (star, 0.7), (comb, 0.6)] {
        let size = bonds.iter().flatten().max().unwrap() + 1;
        let melt = mixture(2, &[SOFT], vec![bonded(atoms(&vec![0; size], 10), &bonds, FENE, None, 0), atoms(&[0], 20)]);
        let space = cube(2, melt.number_of_atoms() as f64 / density);
        let highest = highest_pair_energy(&melt, &space, &packed(&melt, &space));
        assert!(highest < 5.0, "{bonds:?}: {highest}");
    }
}

/// United-atom hydrocarbons at room temperature and at their liquids' densities.
#[test]
fn chains_branches_and_rings_are_near_rest() {
    let ring = [chain(6), vec![[5, 0]]].concat();
    let fused = [chain(10), vec![[9, 0], [0, 5]]].concat();
    let three_fold = vec![DihedralTerm { k: 0.7, n: 1, phase: 0.0 }, DihedralTerm { k: 1.57, n: 3, phase: 0.0 }];
    let flat = vec![DihedralTerm { k: 5.0, n: 2, phase: PI }];
    let cases = [
        (chain(12), 114.0, &three_fold, 31.0),
        (vec![[0, 1], [0, 2], [0, 3], [0, 4]], 109.5, &three_fold, 39.0),
        (ring.clone(), 111.0, &three_fold, 30.0),
        (ring, 120.0, &flat, 27.0),
        (fused, 120.0, &flat, 24.0),
    ];
    for (bonds, degrees, terms, volume) in cases {
        let size = bonds.iter().flatten().max().unwrap() + 1;
        let (bond, bend) = (
            BondForm::Harmonic { k: 268.0, length: 1.5 },
            AngleForm::Harmonic { k: 62.0, angle: f64::to_radians(degrees) },
        );
        let mut species = bonded(atoms(&vec![0; size], 100), &bonds, bond, Some(bend), 3);
        let ends = || species.angles.iter().flat_map(|angle| [angle.atoms, [2, 1, 0].map(|place| angle.atoms[place])]);
        let paths = ends()
            .flat_map(|[a, b, c]| ends().filter(move |to| to[..2] == [b, c] && b < c).map(move |to| [a, b, c, to[2]]));
        species.dihedrals = paths.map(|atoms| Dihedral { atoms, terms: terms.clone() }).collect();
        let liquid = Mixture { temperature: 0.593, ..mixture(3, &[("C", 3.85, 0.1, 0.0)], vec![species]) };
        let space = cube(3, volume * 100.0 * size as f64);
        let positions = packed(&liquid, &space);
        let twists = positions
            .chunks(size)
            .flat_map(|molecule| liquid.species[0].dihedrals.iter().map(|each| twist(each, molecule).0));
        let mean = twists.sum::<f64>() / (100 * liquid.species[0].dihedrals.len().max(1)) as f64;
        let highest = highest_pair_energy(&liquid, &space, &positions).max(highest_bonded_energy(&liquid, &positions));
        assert!(highest < 5.0, "{bonds:?}: {highest}");
        assert!(mean < 2.0, "{bonds:?}: {mean}");
    }
}
