//! The event handlers of factors, and their liftings.

use std::sync::Arc;

use super::bounding;
use super::estimators::PROVEN_ESTIMATOR;
use crate::error::Result;
use crate::event_handler::{
    Bound, CellBounded, EventHandler, PairFactor, PiecewiseConstant, Swept, ThreeBody, bounded, inverted,
};
use crate::factory::schema::Type::{Boolean, Component as Of, List, Name, Text};
use crate::factory::schema::{
    Build, Component, FactorRecipe, FactorShape, INDEX, Key, Kind, NOT_NEGATIVE, Node, POSITIVE, Site, builder,
    default, ignored, optional, required,
};
use crate::lifting::Lifting;
use crate::state::Mode;
use crate::system::Terms;

impl Site<'_> {
    fn factor(&self, node: &Node) -> PairFactor {
        let ((potential, charges), beta) = (self.pairs(), self.context.system.beta);
        let factor = match self.shape {
            FactorShape::TwoRoots => {
                PairFactor::composite(Arc::clone(potential), beta, charges.to_vec(), lifting(node), self.core)
            }
            _ => PairFactor::leaves(Arc::clone(potential), beta, charges.to_vec()),
        };
        factor.among(self.context.system.space, self.context.system.number_of_roots())
    }

    /// The factor, for a handler that thins candidates and so needs a rate.
    fn soft_factor(&self, node: &Node) -> Result<PairFactor> {
        if self.pairs().0.is_hard() {
            let message = format!("{} has no finite rate, so {} cannot bound it", self.potential.class, node.class);
            return node.refuse("potential", message, "use two_leaf_unit_event_handler");
        }
        Ok(self.factor(node))
    }
}

const POTENTIAL: Key = required("potential", Of(Kind::Potential), "The potential between two leaves.");
const CHARGE: Key = optional("charge", Name, "every charge is 1", "The charge whose product multiplies the potential.");
const PAIR: &[Key] = &[POTENTIAL, CHARGE];
const LIFTING: &[Key] = &[default("lifting", Of(Kind::Lifting), "inside_first_lifting", "Picks the next active leaf.")];
const CORE: &[Key] = &[
    optional(
        "core_potential",
        Of(Kind::Potential),
        "none",
        "A `lennard_jones_potential` between one leaf of each root, within the same Coulomb factor. Where the two \
         forces cancel, that saves events.",
    ),
    optional("core_leaf", INDEX, "none", "That leaf's place within a root, counted from 0. It must be charged."),
];
const BOUNDING: &[Key] = &[default(
    "bounding_potential",
    Of(Kind::Potential),
    "inverse_power_coulomb_bounding_potential",
    "An invertible potential whose rate is nowhere below the potential's.",
)];
const CELL_BOUNDING: &[Key] = &[default(
    "bounding_potential",
    Of(Kind::CellBoundingPotential),
    "cell_bounding_potential",
    "The bounds of the far cells.",
)];
const PIECEWISE: &[Key] = &[
    required("offset", NOT_NEGATIVE, "Added to the larger of the energy's slopes at the two ends of a window."),
    required("max_displacement", POSITIVE, "The length of a window."),
];
const VETO: &[Key] = &[
    optional("potential", Of(Kind::Potential), "the estimator's", POTENTIAL.about),
    CHARGE,
    default("estimator", Of(Kind::Estimator), "proven_estimator", "Gives the bounds of the far cells."),
    default(
        "derivative_bounds_correction_factor",
        POSITIVE,
        "1",
        "Multiplies all bounds. With `proven_estimator` it is at least 1.",
    ),
    ignored("derivative_bounds_input_filename", Text, "The bounds are computed at each start."),
    ignored("derivative_bounds_output_filename", Text, "No bounds are written."),
    ignored("fibonacci_sphere", Of(Kind::Directions), "One bound holds for all directions."),
];
const MESH: &[Key] = &[default(
    "mesh",
    Boolean,
    "false",
    "For equal Coulomb charges in a straight chain: sums their far forces from cell to cell in one factor, where they \
     nearly cancel. The events then grow as log N and not as the box's side, and the sampling stays exact.",
)];
const THREE_BODY: &[Key] = &[
    default("potential", Of(Kind::ThreeBodyPotential), "bending_potential", "The potential of the two separations."),
    default("lifting", Of(Kind::Lifting), "ratio_lifting", "Picks the next active leaf."),
    default(
        "separations",
        List(&INDEX),
        "1, 0, 1, 2",
        "Each separation's start and end, as places in the factor's list of leaves.",
    ),
];

const EXACT: &str = "this handler's bound cannot be exceeded, so its potential's formulas disagree with each other";
const INVERTED: FactorRecipe =
    FactorRecipe { shape: FactorShape::TwoLeaves, mode: Mode::Leaf, is_far: false, build: invert, advice: EXACT };
const BOUNDED: FactorRecipe =
    FactorRecipe { build: bound, advice: "raise the prefactor of its bounding potential", ..INVERTED };
const WINDOWED: FactorRecipe = FactorRecipe {
    build: |node, site| Ok(piecewise(node).handler(site.soft_factor(node)?)),
    advice: "raise its handler's `offset`, lower `max_displacement`, or use a `…_proven_bound_event_handler`",
    ..INVERTED
};
const PROVEN: FactorRecipe = FactorRecipe { build: sweep, ..INVERTED };
const CELL_BOUNDED: FactorRecipe = FactorRecipe {
    is_far: true,
    build: |node, site| far(node, site, false, 1.0),
    advice: "raise its estimator's `prefactor` or `empirical_bound`, add `neighbor_layers`, or use `proven_estimator`",
    ..INVERTED
};
const VETOED: FactorRecipe = FactorRecipe { build: veto, ..CELL_BOUNDED };

const fn of_roots(recipe: FactorRecipe) -> Build {
    Build::FactorHandler(FactorRecipe { shape: FactorShape::TwoRoots, ..recipe })
}

pub const ALL: &[Component] = &[
    Component {
        name: "two_leaf_unit_event_handler",
        about: "Events of two leaves, by inverting their potential.",
        keys: &[
            PAIR,
            &[ignored("consider_next_image", Boolean, "The nearest image is always followed as it changes.")],
        ],
        build: Build::FactorHandler(INVERTED),
    },
    Component {
        name: "two_leaf_unit_bounding_potential_event_handler",
        about: "Events of two leaves, thinned from those of a bounding potential.",
        keys: &[PAIR, BOUNDING],
        build: Build::FactorHandler(BOUNDED),
    },
    Component {
        name: "two_leaf_unit_event_handler_with_piecewise_constant_bounding_potential",
        about: "Events of two leaves, thinned from a guessed rate that is constant over windows of the path.",
        keys: &[PAIR, PIECEWISE],
        build: Build::FactorHandler(WINDOWED),
    },
    Component {
        name: "two_leaf_unit_proven_bound_event_handler",
        about: "Events of two leaves, thinned from a bound that follows from the potential's form. All partners are \
                bounded in one vector pass, in up to three dimensions.",
        keys: &[PAIR],
        build: Build::FactorHandler(PROVEN),
    },
    Component {
        name: "two_leaf_unit_cell_bounding_potential_event_handler",
        about: "Events with the leaves in far cells, each thinned from its cell's bound.",
        keys: &[PAIR, CELL_BOUNDING],
        build: Build::FactorHandler(CELL_BOUNDED),
    },
    Component {
        name: "leaf_unit_cell_veto_event_handler",
        about: "Events with the leaves in far cells, at a cost that does not grow with their number.",
        keys: &[VETO, MESH],
        build: Build::FactorHandler(VETOED),
    },
    Component {
        name: "two_composite_object_summed_bounding_potential_event_handler",
        about: "Events of two whole roots, thinned from the summed bounding rates of their pairs of leaves.",
        keys: &[PAIR, BOUNDING, LIFTING],
        build: of_roots(BOUNDED),
    },
    Component {
        name: "two_composite_object_event_handler_with_piecewise_constant_bounding_potential",
        about: "Events of two whole roots, thinned from a guessed rate that is constant over windows of the path.",
        keys: &[PAIR, PIECEWISE, LIFTING],
        build: of_roots(WINDOWED),
    },
    Component {
        name: "two_composite_object_proven_bound_event_handler",
        about: "Events of two whole roots, thinned from a bound that follows from the potential's form. All partners \
                are bounded in one vector pass, in up to three dimensions.",
        keys: &[PAIR, LIFTING, CORE],
        build: of_roots(PROVEN),
    },
    Component {
        name: "two_composite_object_cell_bounding_potential_event_handler",
        about: "Events with the roots in far cells, each thinned from its cell's bound.",
        keys: &[PAIR, CELL_BOUNDING, LIFTING],
        build: of_roots(CELL_BOUNDED),
    },
    Component {
        name: "composite_object_cell_veto_event_handler",
        about: "Events with the roots in far cells, at a cost that does not grow with their number.",
        keys: &[VETO, LIFTING, CORE],
        build: of_roots(VETOED),
    },
    Component {
        name: "fixed_separations_event_handler_with_piecewise_constant_bounding_potential",
        about: "Events of three leaves of one root, thinned from a guessed rate that is constant over windows of the path.",
        keys: &[THREE_BODY, PIECEWISE],
        build: Build::FactorHandler(FactorRecipe {
            shape: FactorShape::ThreeLeaves,
            build: |node, site| Ok(three_body(node, site, Some(piecewise(node)))),
            ..WINDOWED
        }),
    },
    Component {
        name: "fixed_separations_proven_bound_event_handler",
        about: "Events of three leaves of one root, thinned from a bound that follows from the potential's form.",
        keys: &[THREE_BODY],
        build: Build::FactorHandler(FactorRecipe {
            shape: FactorShape::ThreeLeaves,
            build: |node, site| Ok(three_body(node, site, None)),
            ..PROVEN
        }),
    },
    Component {
        name: "root_unit_active_two_leaf_unit_event_handler",
        about: "Events of two leaves while a whole root moves, by inverting their potential. The other root takes over.",
        keys: &[PAIR],
        build: Build::FactorHandler(FactorRecipe { mode: Mode::Root, ..INVERTED }),
    },
    Component {
        name: "root_unit_active_two_composite_object_summed_bounding_potential_event_handler",
        about: "Events of two roots while one moves as a whole, thinned from summed bounding rates. The other root \
                takes over.",
        keys: &[PAIR, BOUNDING],
        build: of_roots(FactorRecipe { mode: Mode::Root, ..BOUNDED }),
    },
    Component {
        name: "ratio_lifting",
        about: "Picks among the factor's leaves in proportion to their negative derivatives.",
        keys: &[],
        build: Build::Lifting(Lifting::Ratio),
    },
    Component {
        name: "inside_first_lifting",
        about: "Keeps the motion within the active root as far as the balance allows.",
        keys: &[],
        build: Build::Lifting(Lifting::InsideFirst),
    },
    Component {
        name: "outside_first_lifting",
        about: "Passes the motion to the other root as far as the balance allows.",
        keys: &[],
        build: Build::Lifting(Lifting::OutsideFirst),
    },
];

/// A handler of root mode has no lifting to choose, and is given any.
fn lifting(node: &Node) -> Lifting {
    if node.declares("lifting") { builder!(node.child("lifting"), Lifting) } else { Lifting::Ratio }
}

fn piecewise(node: &Node) -> PiecewiseConstant {
    PiecewiseConstant { offset: node.get("offset"), max_displacement: node.get("max_displacement") }
}

fn invert(node: &Node, site: &Site) -> Result<Box<dyn EventHandler>> {
    if !site.pairs().0.is_invertible() {
        let message = format!("{} cannot be inverted, as {} needs", site.potential.class, node.class);
        return node.refuse("potential", message, "use a handler with a bounding potential or a proven bound");
    }
    Ok(inverted(site.factor(node), site.layout.is_some()))
}

fn bound(node: &Node, site: &Site) -> Result<Box<dyn EventHandler>> {
    let (factor, system) = (site.soft_factor(node)?, site.context.system);
    let bounding_potential = bounding::bounding_potential(node, site)?;
    Ok(bounded(factor, bounding_potential, system.space, site.context.is_newtonian))
}

fn sweep(node: &Node, site: &Site) -> Result<Box<dyn EventHandler>> {
    let (factor, system) = (site.soft_factor(node)?, site.context.system);
    let help = "use two_leaf_unit_event_handler, or a handler with a bounding potential";
    if system.space.dimension() > 3 {
        return node.refuse("potential", format!("{} works in at most 3 dimensions", node.class), help);
    } else if site.pairs().0.envelope(system.space.shortest()).is_none() {
        return node.refuse("potential", format!("{} has no proven bound", site.potential.class), help);
    }
    Ok(Swept::new(&factor, system.space).handler(factor))
}

fn veto(node: &Node, site: &Site) -> Result<Box<dyn EventHandler>> {
    let factor: f64 = node.get("derivative_bounds_correction_factor");
    if factor < 1.0 && node.child("estimator").class == PROVEN_ESTIMATOR {
        let message = format!("a factor of {factor} shrinks the proven bounds, so that they no longer hold");
        return node.refuse(
            "derivative_bounds_correction_factor",
            message,
            "leave it out: proven bounds need no correction",
        );
    }
    if node.is_given("derivative_bounds_input_filename") || node.is_given("derivative_bounds_output_filename") {
        log::info!("{}: no bounds file is used; the bounds are computed and multiplied by {factor}", node.alias);
    }
    far(node, site, true, factor)
}

fn far(node: &Node, site: &Site, is_veto: bool, factor: f64) -> Result<Box<dyn EventHandler>> {
    let (pair_factor, roots) = (site.soft_factor(node)?, site.context.system.number_of_roots());
    Ok(CellBounded::new(bounding::cell_bounds(node, site, factor)?, is_veto, roots).handler(pair_factor))
}

fn three_body(node: &Node, site: &Site, guess: Option<PiecewiseConstant>) -> Box<dyn EventHandler> {
    let Terms::Triples { potential, separations } = site.terms else { unreachable!("the shape is that of a triple") };
    Box::new(ThreeBody::new(*potential, site.context.system.beta, separations, lifting(node), guess))
}
