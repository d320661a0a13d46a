//! Estimators of cell bounds.

use std::sync::Arc;

use crate::config::limits;
use crate::error::Result;
use crate::estimator::{Estimator, ProvenEstimator, SampledEstimator, Sampling};
use crate::factory::schema::Type::{Boolean, Component as Of, Real};
use crate::factory::schema::{
    Build, COUNT, Component, FINITE, INDEX, Key, Kind, Node, POSITIVE, Reals, Target, default, ignored, optional,
    required,
};

pub const PROVEN_ESTIMATOR: &str = "proven_estimator";

const POTENTIAL: Key = optional("potential", Of(Kind::Potential), "the event handler's", "The potential to bound.");
const SAMPLED: &[Key] = &[
    POTENTIAL,
    default("prefactor", POSITIVE, "1.5", "Widens the bounds that were found."),
    default("empirical_bound", Real(Reals::PositiveOrInfinite), "inf", "A cap on the size of the bounds."),
    default(
        "empirical_lower_bound",
        Real(Reals::FiniteOrMinusInfinite),
        "0",
        "A floor under their size, if it is positive.",
    ),
    default("periodic_boundaries", Boolean, "true", "Whether separations go to the nearest image."),
    ignored("fibonacci_sphere", Of(Kind::Directions), "One bound holds for all directions."),
    ignored("number_direction_tries", INDEX, "Likewise."),
];
const POINTS: &[Key] = &[
    default("points_per_side", COUNT, "10", "The grid's intervals along each axis."),
    optional("target_charge", FINITE, "none", "A charge to allow for, besides those that the targets have."),
];
const DIPOLE_CHARGE: Key =
    optional("dipole_charge", FINITE, "the sum of a root's positive charges", "The charge at each end of the dipole.");

pub const ALL: &[Component] = &[
    Component {
        name: "cell_bounding_potential",
        about: "A constant bound on the rate for each pair of cells and direction.",
        keys: &[&[default("estimator", Of(Kind::Estimator), PROVEN_ESTIMATOR, "Gives the bounds.")]],
        build: Build::Keys(Kind::CellBoundingPotential),
    },
    Component {
        name: PROVEN_ESTIMATOR,
        about: "Bounds that follow from the potential's form and cannot be exceeded. A molecule that is stretched \
                well beyond the mean shape at the start counts as surplus.",
        keys: &[&[POTENTIAL]],
        build: Build::Estimator(proven),
    },
    Component {
        name: "inner_point_estimator",
        about: "Guesses the bounds for a target leaf from a grid over all separations between two cells.",
        keys: &[SAMPLED, POINTS],
        build: Build::Estimator(|node, target| {
            let (intervals, target_charges) = (node.get("points_per_side"), target_charges(node, target)?);
            sampled(node, target, grid(intervals + 1, target), Sampling::InnerPoint { intervals, target_charges })
        }),
    },
    Component {
        name: "boundary_point_estimator",
        about: "Guesses the bounds for a target leaf from the surface of that grid alone.",
        keys: &[SAMPLED, POINTS],
        build: Build::Estimator(|node, target| {
            let (intervals, target_charges) = (node.get("points_per_side"), target_charges(node, target)?);
            sampled(node, target, grid(intervals + 1, target), Sampling::BoundaryPoint { intervals, target_charges })
        }),
    },
    Component {
        name: "dipole_inner_point_estimator",
        about: "Guesses the bounds for a neutral target root from a grid of dipoles, each turned to pull hardest.",
        keys: &[
            SAMPLED,
            &[
                required("dipole_separation", POSITIVE, "The dipole's length."),
                default("points_per_side", COUNT, "3", "The grid's points along each axis."),
                DIPOLE_CHARGE,
            ],
        ],
        build: Build::Estimator(|node, target| {
            let (points, length, charge) =
                (node.get("points_per_side"), node.get("dipole_separation"), dipole_charge(node, target)?);
            sampled(node, target, 12.0 * grid(points, target), Sampling::DipoleInnerPoint { points, length, charge })
        }),
    },
    Component {
        name: "dipole_monte_carlo_estimator",
        about: "Guesses the bounds for a neutral target root from random dipoles, drawn with a fixed seed.",
        keys: &[
            SAMPLED,
            &[
                default("dipole_separation", POSITIVE, "0.05", "The dipole's length."),
                default("number_trials", COUNT, "10000", "The dipoles for each cell."),
                DIPOLE_CHARGE,
            ],
        ],
        build: Build::Estimator(|node, target| {
            let (trials, length, charge) =
                (node.get("number_trials"), node.get("dipole_separation"), dipole_charge(node, target)?);
            sampled(node, target, 2.0 * trials as f64, Sampling::DipoleMonteCarlo { trials, length, charge })
        }),
    },
    Component {
        name: "fibonacci_sphere",
        about: "Classes of directions, which are accepted and not needed.",
        keys: &[&[
            ignored("number_of_directions", COUNT, "One bound holds for all directions."),
            ignored("epsilon", FINITE, "Likewise."),
        ]],
        build: Build::Keys(Kind::Directions),
    },
];

fn proven(node: &Node, target: &Target) -> Result<Box<dyn Estimator>> {
    let potential = Arc::clone(&target.potential);
    if potential.envelope(target.layout.cells.space().shortest()).is_none() {
        return node.refuse("potential", "this potential has no proven bound", "use another estimator");
    }
    Ok(Box::new(match &target.layout.premise {
        None => ProvenEstimator::for_leaves(potential, &target.charges),
        Some(premise) if premise.charges == target.charges => {
            ProvenEstimator::for_roots(potential, premise.clone(), target.core)
        }
        Some(_) => {
            let message = "two proven estimators with different charges share one cell occupancy";
            return node.refuse("potential", message, "give each an internal state of its own");
        }
    }))
}

fn grid(points: usize, target: &Target) -> f64 {
    (points as f64).powi(target.layout.cells.space().dimension() as i32)
}

fn target_charges(node: &Node, target: &Target) -> Result<Vec<f64>> {
    if target.is_root {
        let message = format!("{} bounds single leaves, but the targets are whole roots", node.class);
        return Err(node.blame(message).help("use proven_estimator or a dipole estimator").into());
    }
    Ok(target.charges.iter().copied().chain(node.maybe::<f64>("target_charge")).collect())
}

fn dipole_charge(node: &Node, target: &Target) -> Result<f64> {
    let positive: f64 = target.charges.iter().map(|charge| charge.max(0.0)).sum();
    if !target.is_root || target.charges.iter().sum::<f64>().abs() > 1e-6 * positive {
        let targets = if target.is_root { "carry a net charge" } else { "are single leaves" };
        let message = format!("{} bounds neutral molecules, but the targets {targets}", node.class);
        return Err(node.blame(message).help("use proven_estimator").into());
    }
    match node.maybe("dipole_charge").unwrap_or(positive) {
        0.0 if positive > 0.0 => {
            node.refuse("dipole_charge", "a dipole without charge bounds nothing", "leave the key out")
        }
        charge => Ok(charge),
    }
}

/// `points` is the number of gradients that it evaluates for one cell.
fn sampled(node: &Node, target: &Target, points: f64, sampling: Sampling) -> Result<Box<dyn Estimator>> {
    let cells = &target.layout.cells;
    let total = points * cells.counts().iter().map(|count| f64::from(count / 2 + 1)).product::<f64>();
    if total > limits::ESTIMATOR_POINTS {
        let message =
            format!("the estimator would try {total:.1e} points, above the limit of {:e}", limits::ESTIMATOR_POINTS);
        return Err(node.blame(message).help("take fewer points or cells, or use proven_estimator").into());
    }
    Ok(Box::new(SampledEstimator {
        space: *cells.space(),
        potential: Arc::clone(&target.potential),
        sampling,
        prefactor: node.get("prefactor"),
        floor: node.get("empirical_lower_bound"),
        cap: node.get("empirical_bound"),
        periodic: node.get("periodic_boundaries"),
    }))
}

/// The estimator of a handler of far cells.
pub fn estimator(handler: &Node) -> &Node {
    if handler.declares("estimator") {
        handler.child("estimator")
    } else {
        handler.child("bounding_potential").child("estimator")
    }
}
