use std::sync::Arc;

use super::ewald::{ewald_sum, lattice};
use super::*;
use crate::random::Random;
use crate::state::RootBlocks;

const BOXES: [[f64; 3]; 4] = [[1.0; 3], [18.975; 3], [1.0, 1.25, 0.8], [2.0, 2.0, 11.0]];

fn coulomb(lengths: &[f64]) -> (PeriodicBox, MergedImageCoulomb) {
    let space = PeriodicBox::new(lengths);
    (space, MergedImageCoulomb::new(Arc::new(CoulombTable::new(space).unwrap()), 1.0))
}

/// Random separations, of which many lie on a face, an edge or a symmetry plane, or near the origin.
fn separations(space: PeriodicBox, count: usize) -> impl Iterator<Item = Vector> {
    let mut random = Random::new(5);
    (0..count).map(move |_| {
        let scale = if random.below(5) == 0 { random.uniform().powi(3) } else { 1.0 };
        let mut fraction = |axis: usize| match random.below(8) {
            0 => 0.5,
            1 if axis > 0 => 0.0,
            _ => random.uniform() - 0.5,
        };
        Vector::from_fn(|axis| space.lengths().get(axis).map_or(0.0, |length| length * fraction(axis))) * scale
    })
}

#[test]
fn the_ewald_sum_gives_the_madelung_constants() {
    let (space, near) = (PeriodicBox::new(&[1.0; 3]), 1e-4);
    let psi = |x, y, z| ewald_sum(&space, Vector([x, y, z, 0.0])).0;
    // ψ − 1/r near the origin is the constant of the simple cubic Wigner lattice, plus the background's parabola.
    let own_images = psi(near, 0.0, 0.0) - 1.0 / near - 2.0 / 3.0 * std::f64::consts::PI * near * near;
    assert!((own_images + 2.837_297_479_480_62).abs() < 1e-10, "{own_images}");
    let rock_salt = 0.5 * (3.0 * psi(0.5, 0.0, 0.0) - 3.0 * psi(0.5, 0.5, 0.0) + psi(0.5, 0.5, 0.5) - own_images);
    assert!((rock_salt - 1.747_564_594_633_182).abs() < 1e-10, "{rock_salt}");
    let caesium_chloride = 0.75f64.sqrt() * (psi(0.5, 0.5, 0.5) - own_images);
    assert!((caesium_chloride - 1.762_674_773_070_99).abs() < 1e-10, "{caesium_chloride}");
}

/// The values are from tests/coulomb_reference.py, which sums another series with 30 digits.
#[test]
fn the_ewald_sum_matches_high_precision_values() {
    let cases = [
        ([1.0, 1.0, 1.0], [0.31, -0.12, 0.47], [1.2660772981422534, -0.6699163571908517, 0.3875066509760328]),
        ([2.0, 3.0, 1.5], [-0.9, 1.1, 0.2], [-0.044494847450640036, 0.4577170587949243, 0.017725601810839785]),
    ];
    for (lengths, separation, expected) in cases {
        let (_, gradient) = ewald_sum(&PeriodicBox::new(&lengths), Vector::from_slice(&separation));
        assert!((gradient - Vector::from_slice(&expected)).norm() < 1e-13 * gradient.norm(), "{gradient:?}");
    }
}

#[test]
fn the_table_matches_the_ewald_sum() {
    for lengths in BOXES {
        let (space, potential) = coulomb(&lengths);
        for separation in separations(space, 3000) {
            let (energy, gradient) = ewald_sum(&space, separation);
            let error = (potential.gradient(separation) - gradient).norm() * separation.norm_squared();
            assert!(error < 1e-10, "{error:e} at {separation:?} in {lengths:?}");
            assert!((potential.energy(separation) - energy).abs() * separation.norm() < 1e-10);
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_gradient() {
    let (space, vector) = coulomb(&BOXES[1]);
    for separation in separations(space, 2000) {
        let gradient = |level: Level| MergedImageCoulomb { level, ..vector.clone() }.gradient(separation);
        assert!((vector.gradient(separation) - gradient(Level::baseline())).norm() * separation.norm_squared() < 1e-14);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = best_level().as_avx2() {
            assert_eq!(vector.gradient(separation), gradient(Level::Avx2(avx2)));
        }
    }
}

/// Molecules of every size that the pass accepts, many of them on a face or an edge, with the probe heading uphill.
#[test]
fn no_neutral_molecule_exceeds_its_swept_bound() {
    let (mut random, mut accepted, mut worst) = (Random::new(3), 0, 0.0f64);
    for (lengths, charges) in BOXES.into_iter().zip([&[0.41, -0.82, 0.41][..], &[1.0, -1.0]].into_iter().cycle()) {
        let (space, potential) = coulomb(&lengths);
        let mut centres = separations(space, usize::MAX).filter(|centre| centre.norm() > 0.2 * space.shortest());
        for round in 0..1500 {
            let (origin, size) =
                (space.random_position(&mut random), 0.075 * space.shortest() * random.uniform().sqrt());
            let mut positions = Vec::new();
            for centre in centres.by_ref().take(19) {
                let arm = |leaf: usize| if leaf == charges.len() / 2 { 0.0 } else { size };
                positions.extend(
                    (0..charges.len()).map(|leaf| origin + centre + Vector::direction(3, &mut random) * arm(leaf)),
                );
            }
            let pull = |(&leaf, &charge): (&Vector, &f64)| potential.gradient(leaf - origin) * charge;
            let uphill = positions.iter().zip(charges).map(pull).fold(Vector::ZERO, |sum, pull| sum + pull);
            let probe = Probe { position: origin, velocity: uphill * (1.0 / uphill.norm()) };
            let duration = 0.008 * space.shortest() * random.uniform().powi(3);
            let mut sweep = Sweep::new(space, [best_level(), Level::baseline()][round % 2]);
            sweep.weigh(1.0, charges);
            sweep.aim(&probe, duration);
            if !potential.sweep_neutral(&mut sweep, &RootBlocks::new(&space, &positions, charges.len()), 19, 17) {
                continue;
            }
            accepted += 1;
            assert_eq!(sweep.bound(17), 0.0);
            for (root, leaves) in positions.chunks(charges.len()).enumerate().filter(|(root, _)| *root != 17) {
                for position in [0.0, 0.5, 1.0].map(|part| origin + probe.velocity * (duration * part)) {
                    let expected = duration * potential.slope(&space, &Probe { position, ..probe }, leaves, charges);
                    if expected > 0.0 {
                        worst = worst.max(expected / f64::from(sweep.bound(root)));
                    }
                }
            }
        }
    }
    assert!(accepted > 4000 && (0.8..=1.0).contains(&worst), "{accepted} {worst}");
}

#[test]
fn estimates_and_bounds_of_the_smooth_part_hold() {
    let mut random = Random::new(2);
    for lengths in BOXES {
        let (space, potential) = coulomb(&lengths);
        let (smooth, prefactor) = (potential.table.coarse.smooth, potential.bounding_prefactor());
        for separation in separations(space, 40_000) {
            let probe = Probe { position: Vector::ZERO, velocity: Vector::direction(3, &mut random) };
            let (estimate, gradient) =
                (potential.estimate_slope(&probe, &[separation], &[1.0]), potential.gradient(separation));
            let rounding = 1e-14 / separation.norm_squared();
            assert!((estimate.value - gradient.dot(probe.velocity)).abs() <= estimate.error + rounding);
            let path = separation.norm() * random.uniform() / 15.0;
            let (along, later) = (
                potential.estimate_along(&probe, 1.0, path, &[separation], &[1.0]),
                separation - probe.velocity * path,
            );
            assert!((along.value - potential.gradient(later).dot(probe.velocity)).abs() <= along.error + rounding);
            let reduced = potential.reduce(separation) * (1.0 - 1e-3);
            if reduced.norm() < 0.01 {
                continue;
            }
            let (whole, cubed) = (potential.table.gradient(reduced), reduced.norm().powi(3));
            let smooth_gradient = |at: Vector| potential.table.gradient(at) - at * at.norm().powi(-3);
            for axis in 0..3 {
                let rest = smooth_gradient(reduced)[axis] - smooth.linear[axis] * reduced[axis];
                assert!(
                    rest.abs() <= reduced[axis].abs() * (smooth.growth * reduced.norm_squared() + smooth.rest) + 1e-9
                );
                let aside = reduced.norm_squared() - reduced[axis].powi(2);
                let prefactor = prefactor.min(1.0 + smooth.excess * aside * aside);
                let outward = whole[axis] * reduced[axis].signum();
                assert!(
                    (-1e-9..=prefactor * reduced[axis].abs() / cubed + 1e-9).contains(&outward),
                    "at {separation:?}"
                );
            }
            let change = smooth_gradient(reduced + probe.velocity * 1e-4) - smooth_gradient(reduced);
            assert!(change.norm() <= 1e-4 * smooth.curvature);
        }
    }
}

#[test]
fn the_bounding_prefactor_of_a_cube_is_the_published_one() {
    assert!((1.5835..1.5836).contains(&coulomb(&BOXES[1]).1.bounding_prefactor()));
}

#[test]
fn the_outer_images_are_covered() {
    const SHELLS: i32 = 30;
    let outer = lattice([SHELLS; 3]).filter(|image| image.0.iter().any(|part| part.abs() > 1.0));
    let summed: f64 = outer.map(|image| image.map(|part| (part.abs() - 0.5).max(0.0)).norm().powi(-4)).sum();
    let beyond = 26.0 / f64::from(SHELLS - 1);
    assert!(summed + beyond <= OUTER_IMAGES, "{}", summed + beyond);
}
