//! Starts that no wall forbids, but whose energy is far beyond the thermal one.

use std::collections::HashSet;

use super::slips::rounded;
use crate::error::Diagnostic;
use crate::factory::schema::{Node, warn};
use crate::geometry::{Cells, Vector};
use crate::system::{Interaction, System, Terms};

/// In kT. A packing tool's usual 2 Å between two oxygens costs 240, and the chain soon relaxes that.
const CLASH: f64 = 1000.0;
const STRAIN: f64 = 100.0;
/// Charges clash only within this part of the mean distance, since they can be strongly coupled at any distance.
const CLOSE_CHARGES: f64 = 0.1;
/// The search ends after this many clashes, since their number can grow as N².
const MOST_CLASHES: usize = 100_000;

/// Two leaves, their distance and their energy in kT.
struct Pair {
    leaves: [usize; 2],
    distance: f64,
    energy: f64,
}

/// Warns of the worst term within a root, and of the closest clash between two roots, of positions from a file.
pub fn warn_of_clashes(input: &Node, system: &System, positions: &[Vector]) {
    let describe = |pair: &Pair, interaction: &Interaction| -> Diagnostic {
        let [one, other] = pair.leaves.map(|leaf| system.name_of(leaf));
        let (distance, energy, name) = (rounded(pair.distance), rounded(pair.energy), &interaction.name);
        input.blame(format!("particles {one} and {other} start {distance} apart, where `{name}` is {energy} kT"))
    };
    let strained = system.interactions.iter().filter_map(|one| Some((worst_strain(one, system, positions)?, one)));
    if let Some((pair, interaction)) = strained.max_by(|a, b| a.0.energy.total_cmp(&b.0.energy)) {
        let help = "has the file the unit of length of the potentials, and the order of atoms of the factors?";
        warn(&describe(&pair, interaction).help(help));
    }
    let clashes = system.interactions.iter().filter_map(|one| Some((closest_clash(one, system, positions)?, one)));
    if let Some((pair, interaction)) = clashes.min_by(|a, b| a.0.distance.total_cmp(&b.0.distance)) {
        let help = "this is the closest pair, periodic images included: pack the molecules with a margin at the box's \
                    faces, or minimise their energy first";
        warn(&describe(&pair, interaction).help(help));
    }
}

fn pair(interaction: &Interaction, system: &System, positions: &[Vector], leaves: [usize; 2]) -> Option<Pair> {
    let Terms::Pairs { potential, charges, .. } = &interaction.terms else { return None };
    let separation = system.space.nearest_image(positions[leaves[1]] - positions[leaves[0]]);
    let weight: f64 = leaves.iter().map(|leaf| charges[leaf % charges.len()]).product();
    let energy = system.beta * weight * potential.energy(separation);
    (weight != 0.0 && !potential.is_hard()).then(|| Pair { leaves, distance: separation.norm(), energy })
}

fn worst_strain(interaction: &Interaction, system: &System, positions: &[Vector]) -> Option<Pair> {
    let Terms::Pairs { within, .. } = &interaction.terms else { return None };
    let firsts = (0..positions.len()).step_by(system.leaves_per_root());
    let terms = firsts.flat_map(|first| within.iter().map(move |leaves| leaves.map(|leaf| first + leaf)));
    let pairs = terms.filter_map(|leaves| pair(interaction, system, positions, leaves));
    pairs.filter(|pair| pair.energy > STRAIN).max_by(|a, b| a.energy.total_cmp(&b.energy))
}

/// It sorts the leaves into cells as wide as a clash, and so takes a time of order N.
fn closest_clash(interaction: &Interaction, system: &System, positions: &[Vector]) -> Option<Pair> {
    let Terms::Pairs { potential, charges, between, .. } = &interaction.terms else { return None };
    let (space, size) = (system.space, system.leaves_per_root());
    let per_side = (positions.len() as f64).powf(1.0 / space.dimension() as f64);
    let spacing = space.volume().powf(1.0 / space.dimension() as f64) / per_side;
    let is_coulomb = potential.periodic_sum().is_some();
    let (furthest, least) = if is_coulomb { (CLOSE_CHARGES * spacing, STRAIN) } else { (spacing, CLASH) };
    let weight = between.iter().map(|&[own, other]| (charges[own] * charges[other]).abs()).reduce(f64::max)?;
    let is_clash = |&distance: &f64| system.beta * weight * potential.energy(Vector::along(0, distance)).abs() > least;
    let mut distances = (0..300).map(|step| furthest.min(space.shortest() / 2.0) * 0.95f64.powi(step));
    let reach = distances.find(is_clash).filter(|_| !potential.is_hard())? / 0.95;

    let counts: Vec<usize> = space.lengths().iter().map(|side| (side / reach).clamp(1.0, per_side) as usize).collect();
    let block: Vec<usize> = counts.iter().map(|&count| count.min(3)).collect();
    let (cells, around) = (Cells::new(space, &counts), Vec::from_iter(Cells::new(space, &block).offsets()));
    let terms: HashSet<[usize; 2]> = between.iter().copied().collect();
    let mut occupants = vec![Vec::new(); cells.number()];
    let mut clashes = Vec::new();
    for (leaf, &position) in positions.iter().enumerate() {
        let cell = cells.locate(position);
        let near = around.iter().flat_map(|&offset| &occupants[cells.index(cells.translate(cell, offset))]);
        let close = near.filter(|&&other: &&usize| {
            space.nearest_image(positions[other] - position).norm() < reach
                && other / size != leaf / size
                && terms.contains(&[other % size, leaf % size])
        });
        let pairs = close.filter_map(|&other| pair(interaction, system, positions, [other, leaf]));
        clashes.extend(pairs.filter(|pair| pair.energy.abs() > least));
        if clashes.len() > MOST_CLASHES {
            break;
        }
        occupants[cells.index(cell)].push(leaf);
    }
    clashes.into_iter().min_by(|a, b| a.distance.total_cmp(&b.distance))
}
