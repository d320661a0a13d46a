//! The `mesh` key of a cell-veto handler, and what it needs.

use super::estimators::{PROVEN_ESTIMATOR, estimator};
use crate::cells::{CellLayout, MeshKernel};
use crate::config::camel_case;
use crate::error::Result;
use crate::factory::schema::{Node, Site};
use crate::potential::MergedImageCoulomb;
use crate::system::{System, Terms};

const REMOVE: &str = "remove this key";

pub fn is_wanted(handler: &Node) -> bool {
    handler.declares("mesh") && handler.get("mesh")
}

/// The kernel for a handler that wants a mesh on the cells of an occupancy. There is none if all cells are near.
pub fn kernel(
    handler: &Node,
    terms: Option<&Terms>,
    occupancy: &Node,
    layout: &CellLayout,
    system: &System,
) -> Result<Option<MeshKernel>> {
    let cells = &layout.cells;
    let coulomb = match terms {
        Some(Terms::Pairs { potential, .. }) => potential.periodic_sum(),
        _ => None,
    };
    let Some(coulomb) = coulomb.map(MergedImageCoulomb::bare) else {
        return handler.refuse("mesh", "only merged_image_coulomb_potential can have a mesh", REMOVE);
    };
    if system.leaves_per_root() > 1 {
        handler.refuse("mesh", "a mesh needs single charges, and these roots have several leaves", REMOVE)
    } else if occupancy.get::<i64>("maximum_number_occupants") > 0 {
        let help = format!("set `maximum_number_occupants = 0` in [{}]", camel_case(&occupancy.alias));
        handler.refuse("mesh", "a mesh needs cells with room for any number of charges", help)
    } else if cells.number() > MeshKernel::MOST_CELLS {
        let message =
            format!("{} cells are more than the {} that a mesh can have", cells.number(), MeshKernel::MOST_CELLS);
        handler.refuse("mesh", message, "take fewer `cells_per_side`, or automatic_cells")
    } else {
        let kernel = || MeshKernel::new(cells, &layout.near, system.number_of_roots(), |at| coulomb.energy(at));
        Ok((layout.near.len() < cells.number()).then(kernel))
    }
}

/// For a far handler that wants a mesh, what turns the kernel into its energy for an active charge of 1.
pub fn weight(handler: &Node, site: &Site) -> Result<Option<f64>> {
    let (potential, charges) = site.pairs();
    if !is_wanted(handler) {
        Ok(None)
    } else if site.context.is_newtonian {
        handler.refuse("mesh", "a mesh needs straight chains, and these are Newtonian", REMOVE)
    } else if estimator(handler).class != PROVEN_ESTIMATOR {
        handler.refuse("mesh", "a mesh needs proven_estimator", "leave `estimator` out")
    } else if handler.get::<f64>("derivative_bounds_correction_factor") != 1.0 {
        let help = "leave it out: proven bounds need no correction";
        handler.refuse("derivative_bounds_correction_factor", "the bounds of a mesh cannot be scaled", help)
    } else {
        Ok(potential.periodic_sum().map(|coulomb| coulomb.prefactor() * charges[0]))
    }
}
