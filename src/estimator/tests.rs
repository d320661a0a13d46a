use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use super::*;
use crate::cells::{CellLayout, MeshKernel, Neighbourhood, Premise, Tracked};
use crate::geometry::{Cells, Numbering, PeriodicBox, Vector};
use crate::potential::{Core, CoulombTable, InversePower, LennardJones, MergedImageCoulomb, PairPotential};
use crate::random::Random;

const WATER: [f64; 3] = [0.41, -0.82, 0.41];

fn coulomb(space: PeriodicBox) -> Arc<dyn PairPotential> {
    Arc::new(MergedImageCoulomb::new(Arc::new(CoulombTable::new(space).unwrap()), 332.0))
}

fn layout(space: PeriodicBox, counts: &[usize], radius: f64) -> Arc<CellLayout> {
    Arc::new(CellLayout::new(Cells::new(space, counts), Neighbourhood::Radius(radius), Tracked::Roots, 1, None))
}

/// The largest ratio of a slope to its bound, over all far cells and headings. Separations favour the cells' corners.
/// `gradient` draws a target at a separation. A mesh is that of [`coulomb`].
fn worst_ratio(
    layout: &Arc<CellLayout>,
    estimator: &dyn Estimator,
    mut gradient: impl FnMut(Vector, &mut Random) -> Vector,
) -> f64 {
    let bounds = CellBounds::new(Arc::clone(layout), estimator, 1.0).unwrap().beyond_mesh(332.0);
    let (mut random, mut worst) = (Random::new(1), 0.0f64);
    for offset in layout.cells.offsets().filter(|&offset| !layout.is_near(offset)) {
        let (centre, half) = layout.cells.separations(offset);
        for _ in 0..60 {
            let place = Vector::from_fn(|_| (4.0 * random.uniform() - 2.0).clamp(-1.0, 1.0));
            let share = |kernel: &MeshKernel| {
                Vector(kernel.drop(&layout.cells, offset).map(f64::from)).times(kernel.scale()) * 332.0
            };
            let gradient =
                gradient(centre + place.times(half), &mut random) - layout.mesh.as_ref().map_or(Vector::ZERO, share);
            let axes = (0..6).map(|heading| Vector::along(heading / 2, [1.0, -1.0][heading % 2]));
            for direction in axes.chain([gradient * (1.0 / gradient.norm())]) {
                let (slope, bound) = (gradient.dot(direction), bounds.bound(CellBounds::heading(direction), offset));
                // A maximum would pass over NaN. Only a gradient of zero has no direction.
                assert!(!bound.is_nan() && (slope.is_finite() || gradient == Vector::ZERO), "{slope} at {offset:?}");
                if slope > 1e-7 {
                    worst = worst.max(slope / bound.max(0.0));
                }
            }
        }
    }
    worst
}

#[test]
fn proven_bounds_for_leaves_hold_and_are_tight() {
    for space in [PeriodicBox::new(&[10.0; 3]), PeriodicBox::new(&[10.0, 12.5, 8.0])] {
        let potentials = [
            coulomb(space),
            Arc::new(LennardJones::new(1.0, 2.0, f64::INFINITY)),
            Arc::new(InversePower::new(2.5, -1.0)),
        ];
        for (potential, charges) in
            potentials.iter().flat_map(|potential| [(potential, &[1.0][..]), (potential, &[2.0, -0.5])])
        {
            let estimator = ProvenEstimator::for_leaves(Arc::clone(potential), charges);
            let worst = worst_ratio(&layout(space, &[5, 5, 4], 0.1), &estimator, |separation, random| {
                potential.gradient(space.nearest_image(separation)) * charges[random.below(charges.len())]
            });
            assert!((0.8..=1.0).contains(&worst), "{worst}");
        }
    }
}

#[test]
fn the_bounds_beyond_a_mesh_hold_and_are_lower() {
    for (lengths, counts) in [([10.0; 3], [12, 12, 12]), ([10.0, 12.5, 8.0], [11, 12, 9])] {
        let (space, plain) = (PeriodicBox::new(&lengths), layout(PeriodicBox::new(&lengths), &counts, 0.1));
        let (potential, mut meshed) = (coulomb(space), Arc::into_inner(layout(space, &counts, 0.1)).unwrap());
        meshed.mesh = Some(MeshKernel::new(&plain.cells, &plain.near, 1000, |at| potential.energy(at) / 332.0));
        let (meshed, estimator) = (Arc::new(meshed), ProvenEstimator::for_leaves(Arc::clone(&potential), &[1.0]));
        let worst =
            worst_ratio(&meshed, &estimator, |separation, _| potential.gradient(space.nearest_image(separation)));
        let [before, after] = [plain, meshed].map(|layout| {
            let bounds = CellBounds::new(layout, &estimator, 1.0).unwrap().beyond_mesh(332.0);
            bounds.walker(CellBounds::heading(Vector::along(0, 1.0))).total
        });
        assert!((0.9..=1.0).contains(&worst) && after < before, "{worst} {after} {before}");
    }
}

/// Each molecule is blown up until it touches one of the premise's caps.
#[test]
fn proven_bounds_for_molecules_hold_up_to_the_premise() {
    for (lengths, charges) in [([12.0; 3], WATER), ([10.0, 12.5, 9.0], [1.0, -0.5, 0.2])] {
        let space = PeriodicBox::new(&lengths);
        let premise = Premise { charges: charges.to_vec(), extent: 1.1, dipole_moment: 0.66, second_moment: 1.0 };
        let core = Core { potential: LennardJones::new(3e3, 2.0, f64::INFINITY), leaf: 1 };
        for (potential, core) in
            [(coulomb(space), None), (coulomb(space), Some(core)), (Arc::new(InversePower::new(3.0, 1.0)), None)]
        {
            let estimator = ProvenEstimator::for_roots(Arc::clone(&potential), premise.clone(), core);
            let worst = worst_ratio(&layout(space, &[8, 8, 7], 2.5), &estimator, |separation, random| {
                let [a, b] = [0; 2].map(|_| Vector::gaussian(3, random));
                let shapes = (0..).map(|step| [a, b, -a - b].map(|leaf| leaf * (4.0 * 0.97f64.powi(step))));
                let leaves = shapes.into_iter().find(|leaves| premise.holds(leaves, Vector::ZERO)).unwrap();
                let pull =
                    |leaf: usize| potential.gradient(space.nearest_image(separation + leaves[leaf])) * charges[leaf];
                let of_core = |core: Core| {
                    core.potential.gradient(space.nearest_image(separation + leaves[1])) * (1.0 / charges[1])
                };
                pull(0) + pull(1) + pull(2) + core.map_or(Vector::ZERO, of_core)
            });
            assert!((0.1..=1.0).contains(&worst), "{worst}");
        }
    }
}

#[test]
fn sampled_bounds_hold_when_widened_and_fail_when_narrowed() {
    let space = PeriodicBox::new(&[1.0; 3]);
    let (potential, layout) = (coulomb(space), layout(space, &[3, 5, 5], 0.01));
    let samplings = [
        (Sampling::InnerPoint { intervals: 10, target_charges: vec![1.0] }, 0.0),
        (Sampling::BoundaryPoint { intervals: 10, target_charges: vec![1.0] }, 0.0),
        (Sampling::DipoleInnerPoint { points: 9, length: 0.05, charge: 1.0 }, 0.05),
        (Sampling::DipoleMonteCarlo { trials: 30_000, length: 0.05, charge: 1.0 }, 0.05),
    ];
    for (sampling, length) in samplings {
        let potential = Arc::clone(&potential);
        let wide = SampledEstimator {
            space,
            potential,
            sampling,
            prefactor: 1.5,
            floor: 0.0,
            cap: f64::INFINITY,
            periodic: true,
        };
        let worst = |estimator: &SampledEstimator| {
            worst_ratio(&layout, estimator, |separation, random| {
                let (half, gradient) =
                    (Vector::direction(3, random) * (0.5 * length), |at| wide.potential.gradient(at));
                if length > 0.0 {
                    gradient(separation + half) - gradient(separation - half)
                } else {
                    gradient(separation)
                }
            })
        };
        assert!(
            worst(&wide) <= 1.0 && worst(&SampledEstimator { prefactor: 0.3, ..wide.clone() }) > 1.0,
            "{:?}",
            wide.sampling
        );
    }
}

#[test]
fn the_walker_draws_each_cell_in_proportion_to_a_bound_that_is_high_enough() {
    let (cells, mut random) = (Cells::new(PeriodicBox::new(&[1.0; 3]), &[10, 9, 8]), Random::new(4));
    let numbering = Numbering::tiles(&cells).unwrap();
    let sizes: Vec<f64> = (0..2 * cells.number()).map(|_| (random.uniform() - 0.1).powi(3)).collect();
    let wanted = |offset: [i32; 4]| sizes[2 * cells.folded_index(offset) + usize::from(offset[1] < 0)];
    let (walker, origin) = (Walker::new(&cells, numbering, [true, false, true, true], wanted), [4, 1, 3, 0]);
    assert!(walker.audit(&cells, wanted).unwrap() > cells.number() as u64);
    assert!(walker.audit(&cells, |offset| 1.2 * wanted(offset)).is_err());
    assert!(walker.audit(&cells, |offset| if offset[0] == 2 { 0.0 } else { wanted(offset) }).is_err());
    let (draws, mut seen) = (1 << 20, std::collections::HashMap::new());
    for _ in 0..draws / 16 {
        let bits = [0; 16].map(|_| random.bits());
        dispatch!(crate::simd::best_level(), simd => {
            let halves = [0, 32].map(|shift| u32x16::from_fn(simd, |lane| (bits[lane] >> shift) as u32));
            let picks = walker.pick_lanes(origin, halves);
            for (lane, bits) in bits.into_iter().enumerate() {
                let (cell, bound) = (picks.cells[lane] as usize, walker.bound(picks.kinds[lane]));
                assert_eq!(walker.pick(origin, bits), picks.are_valid.test(lane).then_some((cell, bound)));
                assert!((f64::from(walker.shares(picks.kinds)[lane]) * walker.total / bound - 1.0).abs() < 1e-7);
                seen.entry(cell).or_insert((0.0, bound)).0 += f64::from(picks.are_valid.test(lane));
            }
        });
    }
    for (offset, wanted) in cells.offsets().map(|offset| (offset, wanted(offset))) {
        let (count, bound) =
            seen.get(&numbering.of(cells.translate(origin, offset))).copied().unwrap_or((0.0, wanted.max(0.0)));
        let expected = f64::from(draws) * bound / walker.total;
        assert!(bound >= wanted, "{bound} for {wanted}");
        assert!((count - expected).abs() <= 4.5 * expected.sqrt() + 1.0, "{count} for {expected}");
    }
    assert!(walker.total < 1.1 * cells.offsets().map(|offset| wanted(offset).max(0.0)).sum::<f64>());

    // Random draws are hardly ever void. The highest often are.
    let bits = [0; 16].map(|_| random.bits() | u64::MAX << 32);
    let are_valid = bits.map(|bits| walker.pick(origin, bits).is_some());
    dispatch!(crate::simd::best_level(), simd => {
        let halves = [0, 32].map(|shift| u32x16::from_fn(simd, |lane| (bits[lane] >> shift) as u32));
        assert_eq!(std::array::from_fn(|lane| walker.pick_lanes(origin, halves).are_valid.test(lane)), are_valid);
    });
    assert!(are_valid.contains(&false));
}
