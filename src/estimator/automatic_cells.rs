//! The choice of a grid and of the near cells from the system itself. It affects only the speed.

use crate::cells::{MeshKernel, Neighbourhood, Premise};
use crate::geometry::{Cells, PeriodicBox};
use crate::potential::PairPotential;

/// A near partner costs time in every leg, and a far cell in proportion to its bound. They cost the same where a
/// cell's bound, divided by its mean number of occupants, is about this many vetoes for each mean distance between
/// units that the chain covers.
const BREAK_EVEN: f64 = 80.0;
/// More near partners than this, on average, never paid.
const MOST_NEAR: f64 = 80.0;

/// Beyond this many charges, cells with a mesh grow wider.
const MOST_CHARGES_ON_FINE_MESH: f64 = 2e4;
/// They grow as this power of N. The events of pairs go as the width, and the work on the mesh as N / width⁴.
const MESH_WIDENING: f64 = 1.0 / 5.0;

/// The side of a cell, in mean distances between units. Smaller cells have tighter bounds, but are crossed more often.
/// These are for hard cores, for cells of one occupant, and for cells of more.
const HARD_WIDTH: f64 = 0.9;
const SINGLE_WIDTH: f64 = 0.55;
const SHARED_WIDTH: f64 = 0.8;
/// A cell is wider than a hard core by this factor, so that rounding cannot hide a contact.
const CLEARANCE: f64 = 1.0 + 1e-6;

/// The volume of the unit ball in one to four dimensions, roughly.
const BALL: [f64; 4] = [2.0, 3.1, 4.2, 4.9];
/// The near cells reach about this many cell sides beyond their radius, which is measured between the cells' faces.
const OVERHANG: f64 = 1.4;
/// The radii that are tried lie this many cell sides apart.
const RADIUS_STEP: f64 = 0.02;

/// The `automatic_cells` component: cells for `units` tracked units that interact through one potential.
///
/// `coupling` is β times the mean size of the active charge, and, without a premise, times the largest size of a
/// target's charge. Where a cell holds only one occupant, the cells are made small enough that two rarely meet in one.
/// A mesh gets cells of about one unit. A hard potential gets cells that cover its range, so it needs no far part.
pub fn automatic_cells(
    space: PeriodicBox,
    units: usize,
    maximum_occupants: usize,
    potential: &dyn PairPotential,
    coupling: f64,
    premise: Option<&Premise>,
    has_mesh: bool,
) -> (Cells, Neighbourhood) {
    let dimension = space.dimension() as f64;
    let spacing = (space.volume() / units as f64).powf(1.0 / dimension);
    let grid = |count: &dyn Fn(f64) -> f64| {
        let limit = if has_mesh { MeshKernel::MOST_CELLS } else { Cells::LIMIT };
        let most = (limit as f64 / space.volume()).powf(1.0 / dimension);
        let counts: Vec<usize> =
            space.lengths().iter().map(|&side| count(side).min(most * side).max(1.0) as usize).collect();
        Cells::new(space, &counts)
    };
    if potential.is_hard() {
        let width = (potential.range() * CLEARANCE).max(HARD_WIDTH * spacing);
        return (grid(&|side| side / width), Neighbourhood::Layers(1));
    }
    // A small system needs no cells, since one vector pass bounds all partners. For molecules that pass is cheap enough
    // only if they are neutral and have Coulomb forces.
    let is_neutral = |premise: &Premise| premise.charges.iter().sum::<f64>().abs() < 1e-12;
    let has_pass = premise.is_none_or(|premise| potential.periodic_sum().is_some() && is_neutral(premise));
    if has_pass && units <= potential.most_in_one_pass() {
        return (grid(&|_| 1.0), Neighbourhood::Layers(0));
    }
    if has_mesh {
        let width = spacing * (units as f64 / MOST_CHARGES_ON_FINE_MESH).max(1.0).powf(MESH_WIDENING);
        return (grid(&|side| (side / width).round()), Neighbourhood::Radius(0.5 * width));
    }
    let width = spacing * if maximum_occupants == 1 { SINGLE_WIDTH } else { SHARED_WIDTH };
    // A rough bound on the force at a distance: for a molecule, that of its net charge, its dipole and its quadrupole.
    let bound = |distance: f64| {
        let Some(envelope) = potential.envelope(distance) else { return f64::INFINITY };
        premise.map_or(envelope.force, |premise| {
            let higher = 1.5 * premise.second_moment / (distance - premise.extent);
            premise.charges.iter().sum::<f64>().abs() * envelope.force
                + (premise.dipole_moment + higher) * envelope.curvature
        })
    };
    let least = premise.map_or(0.0, |premise| 2.0 * premise.extent).max(0.5 * width);
    let most = spacing * (MOST_NEAR / BALL[space.dimension() - 1]).powf(1.0 / dimension) - OVERHANG * width;
    let fill = (width / spacing).powf(dimension);
    let mut radii = (0..).map(|step| least + RADIUS_STEP * width * f64::from(step));
    let radius = radii.find(|&radius| radius >= most || coupling * bound(radius) * spacing <= fill * BREAK_EVEN);
    (grid(&|side| (side / width).round()), Neighbourhood::Radius(radius.unwrap_or(least)))
}
