//! Bounding potentials and cell bounds, checked against what they are to bound.

use std::sync::Arc;

use super::estimators::{PROVEN_ESTIMATOR, estimator};
use super::mesh;
use crate::cells::Tracked;
use crate::config::camel_case;
use crate::error::Result;
use crate::estimator::CellBounds;
use crate::factory::schema::{Node, Site, Target, builder, warn};
use crate::geometry::Vector;
use crate::potential::{CoulombBound, PairPotential};
use crate::random::Random;
use crate::system::Terms;

/// A bounding potential is tried at so many separations across the box, and at as many again whose lengths are
/// log-uniform over [`DECADES`] below its size, since the potential's own length may be far smaller.
const TRIALS: usize = 4000;
const DECADES: f64 = 12.0;

pub fn bounding_potential(handler: &Node, site: &Site) -> Result<Arc<dyn PairPotential>> {
    let node = handler.child("bounding_potential");
    let bound = site.context.potential(node)?;
    if !bound.is_invertible() || bound.is_hard() {
        let message = format!("{} cannot serve as a bounding potential", node.class);
        return handler.refuse("bounding_potential", message, "it needs a finite rate and an inversion");
    }
    match (site.pairs().0.periodic_sum(), bound.coulomb_bound()) {
        // The handler then takes the proven bound.
        (Some(_), _) if site.context.is_newtonian => Ok(bound),
        (Some(coulomb), Some(given)) => {
            // Rounded up in its fifth digit, it can be shown as it is.
            let least = coulomb.bounding_prefactor();
            let digit = 10f64.powi(4 - least.log10().floor() as i32);
            let prefactor = (least * digit).ceil() / digit;
            if !node.is_given("prefactor") {
                Ok(Arc::new(CoulombBound { prefactor }))
            } else if given < least {
                let message = format!(
                    "the bounding prefactor {given} is too small: this Coulomb potential and box need {prefactor}"
                );
                node.refuse("prefactor", message, "leave it out, and it is computed")
            } else {
                Ok(bound)
            }
        }
        _ => match counterexample(site, &*bound) {
            Some(distance) => {
                let message = format!(
                    "the rate of `{}` is below that of `{}` at a distance of {distance:.3e}",
                    node.alias, site.potential.alias
                );
                handler.refuse(
                    "bounding_potential",
                    message,
                    "raise its prefactor, or choose a handler that needs no bounding potential",
                )
            }
            None => Ok(bound),
        },
    }
}

/// A distance at which the rate along an axis exceeds the bound's, for a charge product that occurs.
fn counterexample(site: &Site, bound: &dyn PairPotential) -> Option<f64> {
    let Terms::Pairs { potential, charges, within, between } = site.terms else { return None };
    let products = || within.iter().chain(between).map(|&[own, other]| charges[own] * charges[other]);
    let signs: Vec<f64> =
        [-1.0, 1.0].into_iter().filter(|sign| products().any(|product| product * sign > 0.0)).collect();
    let (space, mut random) = (site.context.system.space, Random::new(0));
    let separations = (0..2 * TRIALS).map(|trial| {
        let (across, uniform) = (space.nearest_image(space.random_position(&mut random)), random.uniform());
        across * if trial < TRIALS { (1.0 - uniform).sqrt() } else { 10f64.powf(-DECADES * uniform) }
    });
    let is_exceeded = |separation: &Vector| {
        let (own, bounding) = (potential.gradient(*separation), bound.gradient(*separation));
        signs.iter().any(|sign| (sign * own[0]).max(0.0) > (sign * bounding[0]).max(0.0) + 1e-9 * own.norm())
    };
    separations.filter(is_exceeded).map(Vector::norm).next()
}

/// The bounds of a far handler's cells, times a factor. Equal tables are built once.
pub fn cell_bounds(handler: &Node, site: &Site, factor: f64) -> Result<Arc<CellBounds>> {
    let (node, (place, layout)) = (estimator(handler), site.layout.expect("a far handler has a cell tagger"));
    let bounded = node.maybe("potential").unwrap_or(site.potential);
    if bounded.identity() != site.potential.identity() {
        let message = format!(
            "this estimator bounds `{}`, but `{}` samples `{}`",
            bounded.alias, handler.alias, site.potential.alias
        );
        let fault = node.fault("potential", message).help("leave the estimator's `potential` out");
        if node.class == PROVEN_ESTIMATOR {
            return Err(fault.into());
        }
        warn(&fault);
    }
    let all = site.pairs().1;
    let charges: Vec<f64> = match &layout.tracked {
        Tracked::Roots => all.to_vec(),
        Tracked::Leaves(tracked) => (0..all.len()).filter(|&leaf| tracked[leaf]).map(|leaf| all[leaf]).collect(),
    };
    if site.core.is_some() && node.class != PROVEN_ESTIMATOR {
        return handler.refuse("estimator", format!("{} cannot bound a core", node.class), "use proven_estimator");
    }
    let mesh_weight = mesh::weight(handler, site)?;
    let key = format!(
        "{place} {mesh_weight:?} {factor:?} {charges:?} {:?} {} {}",
        site.core,
        node.identity(),
        bounded.identity()
    );
    let mut tables = site.context.cell_bounds.borrow_mut();
    if let Some(bounds) = tables.get(&key) {
        return Ok(Arc::clone(bounds));
    }
    let is_root = layout.tracked == Tracked::Roots && all.len() > 1;
    let target = Target { potential: site.context.potential(bounded)?, charges, core: site.core, is_root, layout };
    let estimator = builder!(node, Estimator)(node, &target)?;
    if layout.covered_distance() == 0.0 {
        let message =
            format!("the far cells of [{}] touch the active cell, so they have no bound", camel_case(&handler.alias));
        return Err(handler.blame(message).help("take at least one of `neighbor_layers`").into());
    }
    let mut bounds = CellBounds::new(Arc::clone(layout), &*estimator, factor)
        .map_err(|cause| handler.blame(cause).help("take more `neighbor_layers`, or larger cells"))?;
    if let Some(weight) = mesh_weight {
        bounds = bounds.beyond_mesh(weight);
    }
    Ok(Arc::clone(tables.entry(key).or_insert(Arc::new(bounds))))
}
