use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::ewald::{ewald_sum, lattice};
use super::images::OUTER_FIFTH_POWERS;
use super::merged_image::OUTER_FOURTH_POWERS;
use super::*;
use crate::cells::Molecules;
use crate::geometry::{PeriodicBox, Vector};
use crate::potential::{Core, Estimate, LennardJones, Probe, RadialPotential, Sweep};
use crate::random::Random;
use crate::simd::best_level;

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

/// The molecules reach across faces, edges and corners, and come close to each other.
#[test]
fn the_gradients_of_groups_match_the_ewald_sum() {
    for (lengths, charges) in
        BOXES.into_iter().flat_map(|lengths| (2..5).map(move |span| (lengths, &[0.5, -1.0, 0.7, 0.2][..span])))
    {
        let ((space, potential), span, mut random) = (coulomb(&lengths), charges.len(), Random::new(7));
        for separation in separations(space, if span == 3 { 400 } else { 20 }) {
            let size = 0.1 * space.shortest() * random.uniform().powi(3);
            let mut group =
                |at: Vector| Vec::from_iter((0..span).map(|_| at + Vector::direction(3, &mut random) * size));
            let (first, second) = (group(Vector::ZERO), group(separation));
            let (mut found, mut allowed) = (vec![Vector::ZERO; 2 * span], vec![0.0; 2 * span]);
            potential.gradients_between([&first, &second], charges, &mut found);
            for (i, j) in (0..span * span).map(|pair| (pair / span, pair % span)) {
                let (separation, weight) = (space.nearest_image(second[j] - first[i]), charges[i] * charges[j]);
                let gradient = ewald_sum(&space, separation).1 * weight;
                for (leaf, sign) in [(i, 1.0), (span + j, -1.0)] {
                    found[leaf] -= gradient * sign;
                    allowed[leaf] += 1e-10 * weight.abs() / separation.norm_squared();
                }
            }
            for (error, allowed) in found.iter().zip(allowed) {
                assert!(error.norm() < allowed, "{:e} at {separation:?} in {lengths:?}", error.norm() / allowed);
            }
        }
    }
}

#[test]
fn the_cube_matches_the_ewald_sum() {
    let (space, potential) = coulomb(&[1.0; 3]);
    for separation in separations(space, 4000) {
        let found = dispatch!(best_level(), simd => {
            let lanes = [0, 1, 2].map(|axis| fearless_simd::f64x8::splat(simd, separation[axis]));
            potential.table.cube().unwrap().gradients(simd, lanes).map(|lanes| lanes[5])
        });
        let error = (Vector::from_slice(&found) - ewald_sum(&space, separation).1).norm() * separation.norm_squared();
        assert!(error < 1e-10, "{error:e} at {separation:?}");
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
/// Some have a core that rivals their charges, with or without a cutoff.
#[test]
fn no_molecule_exceeds_its_swept_bound_or_leaves_its_estimate() {
    const CHARGES: [&[f64]; 3] = [&[0.41, -0.82, 0.41], &[1.0, -1.0], &[0.5, -1.0, 0.3, 0.2]];
    let (mut random, mut accepted, mut worst) = (Random::new(3), 0, [0.0f64; 2]);
    for lengths in BOXES {
        let ((space, potential), unit) = (coulomb(&lengths), lengths.into_iter().fold(f64::INFINITY, f64::min));
        let mut centres = separations(space, usize::MAX).filter(|centre| centre.norm() > 0.2 * unit);
        for round in 0..1500 {
            let (charges, origin) = (CHARGES[round % 3], space.random_position(&mut random));
            let (span, has_core) = (charges.len(), random.below(2) == 0);
            let (anchor, size) =
                (if has_core { random.below(span) } else { span / 2 }, 0.0949 * unit * random.uniform());
            let cutoff = [f64::INFINITY, 0.4 * unit][random.below(2)];
            let core = Core { potential: LennardJones::new(0.1 / unit, 0.3 * unit, cutoff), leaf: anchor };
            let core = has_core.then_some((&core, 1.3));
            let mut positions = Vec::new();
            for centre in centres.by_ref().take(19) {
                let arm = |leaf: usize| if leaf == anchor { 0.0 } else { size };
                positions.extend((0..span).map(|leaf| origin + centre + Vector::direction(3, &mut random) * arm(leaf)));
            }
            let weight = if has_core { 1.3 * charges[anchor] } else { [0.7, -0.7][random.below(2)] };
            let gradient = |leaves: &[Vector], at: Vector| {
                let of_core = |(core, beta): (&Core, f64)| {
                    let separation = space.nearest_image(leaves[anchor] - at);
                    separation * (-beta * core.potential.slope(separation.norm_squared()))
                };
                let pulls =
                    leaves.iter().zip(charges).map(|(&leaf, charge)| potential.gradient(leaf - at) * (weight * charge));
                pulls.fold(core.map_or(Vector::ZERO, of_core), |sum, pull| sum + pull)
            };
            let uphill = gradient(&positions[..span], origin);
            let probe = Probe { position: origin, velocity: uphill * (1.0 / uphill.norm()) };
            let neutral = NeutralPass::new(
                &potential,
                charges,
                core.map(|(core, _)| core),
                0.012 * unit * random.uniform().powi(3),
            )
            .unwrap();
            let duration = neutral.path();
            let molecules = Molecules::new(&space, &positions, *neutral.shape(), round % 5 == 0);
            let (compact, units): (Vec<_>, Vec<_>) = (
                positions.iter().map(|&leaf| space.compact(leaf)).collect(),
                (0..positions.len() as u32).step_by(span).collect(),
            );
            for (pass, worst) in worst.iter_mut().enumerate() {
                let mut sweep = Sweep::new(space, [best_level(), Level::baseline()][round % 2]);
                let all = molecules.all().filter(|_| pass == 0);
                sweep.load([molecules.records(), &compact][pass], span, &units);
                sweep.skip(17 * span..18 * span);
                if pass == 0 {
                    neutral.run(&mut sweep, all, &probe, [1.0; 2], weight, has_core);
                } else {
                    sweep.aim(&probe, 1.0, duration);
                    sweep.weigh(weight, charges);
                    potential.sweep_leaves(&mut sweep, None, core);
                }
                if sweep.total().is_nan() {
                    continue;
                }
                accepted += 1;
                let bound = |root: usize| sweep.bound(all.unwrap_or(sweep.loaded()).place_of(root * span));
                assert_eq!(bound(17), 0.0);
                for (root, leaves) in positions.chunks(span).enumerate().filter(|(root, _)| *root != 17) {
                    for position in [0.0, 0.5, 1.0].map(|part| origin + probe.velocity * (duration * part)) {
                        let expected = gradient(leaves, position).dot(probe.velocity);
                        if pass == 0 {
                            let (records, probe) =
                                (&molecules.records()[root * span..][..span], Probe { position, ..probe });
                            let Estimate { value, error } = dispatch!(sweep.level, simd => neutral.estimate(simd, &potential, records, (&probe, 1.0), weight, has_core));
                            assert!((value - expected).abs() <= error, "{value} ± {error} for {expected}");
                            let size: f64 =
                                leaves.iter().map(|&leaf| space.nearest_image(leaf - position).norm().powi(-2)).sum();
                            assert!(has_core || error < 0.1 * size, "{error} against {size}");
                        }
                        let allowed = sweep.gain() * bound(root);
                        assert!(expected <= allowed, "{expected} above {allowed}");
                        *worst = worst.max(expected / allowed);
                    }
                }
            }
        }
    }
    assert!(accepted > 11_000 && worst.iter().all(|worst| (0.95..=1.0).contains(worst)), "{accepted} {worst:?}");
}

#[test]
fn a_molecule_that_is_too_large_or_too_close_has_no_neutral_bound() {
    let (space, potential) = coulomb(&[1.0; 3]);
    let probe = Probe { position: Vector::ZERO, velocity: Vector::along(0, 1.0) };
    for (distance, arm, path, holds) in [(0.3, 0.09, 0.009, true), (0.3, 0.1, 0.009, false), (0.06, 0.01, 0.009, false)]
    {
        let positions = [distance + arm, distance].map(|y| Vector::along(1, y));
        let neutral = NeutralPass::new(&potential, &[1.0, -1.0], None, path).unwrap();
        let (molecules, mut sweep) =
            (Molecules::new(&space, &positions, *neutral.shape(), true), Sweep::new(space, best_level()));
        neutral.run(&mut sweep, molecules.all(), &probe, [1.0; 2], 1.0, false);
        assert_eq!(sweep.total().is_finite(), holds, "{distance} {arm} {path}");
    }
}

#[test]
fn the_estimate_for_a_molecule_holds() {
    let mut random = Random::new(4);
    for (lengths, span) in BOXES.into_iter().flat_map(|lengths| (2..5).map(move |span| (lengths, span))) {
        let ((space, potential), charges) = (coulomb(&lengths), &[0.5, -1.0, 0.75, 0.25][..span]);
        let short = std::array::from_fn(|leaf| charges.get(leaf).map_or(0.0, |&charge| charge as f32));
        for targets in separations(space, 12_000).collect::<Vec<_>>().chunks(span) {
            let probe = Probe { position: Vector::ZERO, velocity: Vector::gaussian(3, &mut random) };
            let estimate = dispatch!(best_level(), simd => potential.estimate_molecule(simd, &probe, targets, &short));
            let size: f64 = targets.iter().map(|target| probe.velocity.norm() / target.norm_squared()).sum();
            assert!(
                (estimate.value - potential.precise_slope(&probe, targets, charges)).abs()
                    <= estimate.error + 1e-10 * size
            );
            assert!(estimate.error < 0.1 * size);
        }
    }
}

#[test]
fn estimates_and_bounds_of_the_smooth_part_hold() {
    let mut random = Random::new(2);
    for lengths in BOXES {
        let (space, potential) = coulomb(&lengths);
        let (smooth, prefactor) = (potential.table.coarse.smooth, potential.bounding_prefactor());
        assert!(prefactor.is_finite() && !smooth.excess.is_nan(), "the minimum below would pass over NaN");
        for separation in separations(space, 40_000) {
            let probe = Probe { position: Vector::ZERO, velocity: Vector::direction(3, &mut random) };
            let (estimate, gradient) =
                (potential.estimate_slope(&probe, &[separation], &[1.0]), potential.gradient(separation));
            let rounding = 1e-14 / separation.norm_squared();
            assert!((estimate.value - gradient.dot(probe.velocity)).abs() <= estimate.error + rounding);
            let shifted = Probe { position: space.random_position(&mut random), ..probe };
            let compact = potential.estimate_compact(&shifted, 1.0, space.compact(shifted.position + separation));
            assert!(
                compact.error.is_infinite()
                    || (compact.value - gradient.dot(probe.velocity)).abs() <= compact.error + rounding
            );
            assert!(
                compact.error < 1.01 * estimate.error + 1e-5 / separation.norm_squared()
                    || separation.norm() < 1e-3 * space.longest()
            );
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
    assert!(summed + beyond <= OUTER_FOURTH_POWERS, "{}", summed + beyond);
    let shell = |k: f64| (24.0 * k * k + 2.0) / (k - 0.65).powi(5);
    // Beyond the summed shells, each has less than 30/k³.
    let fifth = (2..=SHELLS).map(f64::from).map(shell).sum::<f64>() + 15.0 / f64::from(SHELLS * SHELLS);
    assert!(fifth <= OUTER_FIFTH_POWERS, "{fifth}");
}
