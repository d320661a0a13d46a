//! What the builders of grids, estimators and input handlers are given, or give.

use std::sync::Arc;

use crate::cells::{CellLayout, Premise};
use crate::geometry::PeriodicBox;
use crate::input_output::InputHandler;
use crate::potential::{Core, PairPotential};
use crate::state::Charge;

/// What a grid is wanted for.
pub struct Request<'a> {
    pub space: PeriodicBox,
    pub beta: f64,
    pub units: usize,
    pub maximum_occupants: usize,
    pub premise: Option<&'a Premise>,
    pub has_mesh: bool,
    pub interactions: Vec<OnCells<'a>>,
}

/// An interaction that finds its partners in the cells of a grid.
pub struct OnCells<'a> {
    pub potential: &'a dyn PairPotential,
    pub charges: &'a [f64],
    pub has_far_part: bool,
}

/// What an estimator is to bound.
pub struct Target<'a> {
    pub potential: Arc<dyn PairPotential>,
    /// The charges of the tracked leaves.
    pub charges: Vec<f64>,
    pub core: Option<Core>,
    /// Whether a cell's occupant is a root of several leaves.
    pub is_root: bool,
    pub layout: &'a CellLayout,
}

pub struct Input {
    pub handler: Box<dyn InputHandler>,
    pub charges: Vec<Charge>,
    /// Whether its roots are independent draws, so that one that overlaps can be drawn again.
    pub is_random: bool,
    /// What to do if its hard cores overlap.
    pub advice: &'static str,
}
