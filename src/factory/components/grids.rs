//! The grids of cell systems: given, or chosen to suit the interactions.

use crate::cells::Neighbourhood;
use crate::config::limits;
use crate::error::Result;
use crate::estimator::automatic_cells;
use crate::factory::schema::{Node, Request};
use crate::geometry::Cells;

pub fn given_grid(node: &Node, request: &Request) -> Result<(Cells, Neighbourhood)> {
    let (mut counts, layers): (Vec<usize>, usize) = (node.get("cells_per_side"), node.get("neighbor_layers"));
    let dimension = request.space.dimension();
    if !(1..=dimension).contains(&counts.len()) {
        let message = format!("there are {} numbers of cells for {dimension} axes", counts.len());
        return node.refuse("cells_per_side", message, "give one for each axis, or one for all");
    }
    counts.resize(dimension, counts[0]);
    let cells: f64 = counts.iter().map(|&count| count as f64).product();
    if cells > limits::CELLS as f64 {
        return node.refuse(
            "cells_per_side",
            format!("{cells} cells are more than the limit of {}", limits::CELLS),
            "take fewer",
        );
    }
    let entries = counts.iter().map(|&count| count.min(2 * layers + 1) as f64).product::<f64>() * request.units as f64;
    if entries > limits::NEARBY_ENTRIES {
        let message = format!(
            "the units times their nearby cells are {entries:.1e}, above the limit of {:e}",
            limits::NEARBY_ENTRIES
        );
        return node.refuse("neighbor_layers", message, "take fewer layers");
    }
    Ok((Cells::new(request.space, &counts), Neighbourhood::Layers(layers)))
}

/// The cells of the interaction that needs the widest neighbourhood.
pub fn automatic_grid(request: &Request) -> (Cells, Neighbourhood) {
    let Request { space, units, maximum_occupants, premise, has_mesh, .. } = *request;
    let choices = request.interactions.iter().map(|interaction| {
        let sizes: Vec<f64> =
            interaction.charges.iter().map(|charge| charge.abs()).filter(|&size| size > 0.0).collect();
        let mean = sizes.iter().sum::<f64>() / sizes.len().max(1) as f64;
        let target = if premise.is_some() { 1.0 } else { sizes.iter().copied().fold(0.0, f64::max) };
        let (cells, near) = automatic_cells(
            space,
            units,
            maximum_occupants,
            interaction.potential,
            request.beta * mean * target,
            premise,
            has_mesh,
        );
        let range = interaction.potential.range();
        match near {
            Neighbourhood::Radius(_) if range.is_finite() && !interaction.has_far_part => {
                (range, cells, Neighbourhood::Radius(range))
            }
            Neighbourhood::Radius(radius) => (radius, cells, near),
            Neighbourhood::Layers(_) => (range, cells, near),
        }
    });
    let (_, cells, near) =
        choices.max_by(|one, other| one.0.total_cmp(&other.0)).expect("an interaction uses these cells");
    (cells, near)
}
