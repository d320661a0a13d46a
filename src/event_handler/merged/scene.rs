//! What the forces on a mover are read from.

use super::bonded::Smooth;
use super::chain::MergedChain;
use crate::cells::{Smoothing, Surroundings};
use crate::geometry::{PeriodicBox, Vector};
use crate::state::{Mover, TreeStateHandler};

/// Where one of the mover's atoms is as its chain begins, and how far from there it can get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub position: Vector,
    pub travel: f64,
}

/// A mover among the resting atoms.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub chain: &'a MergedChain,
    pub surroundings: &'a Surroundings,
    pub space: &'a PeriodicBox,
    pub mover: Mover,
    /// The positions from the first atom of the mover's molecule on.
    pub root: &'a [Vector],
}

impl<'a> Scene<'a> {
    #[inline(always)]
    pub fn new(
        chain: &'a MergedChain,
        surroundings: &'a Surroundings,
        state: &'a TreeStateHandler,
        mover: Mover,
    ) -> Self {
        Self { chain, surroundings, space: state.space(), mover, root: &state.positions()[mover.first as usize..] }
    }

    #[inline(always)]
    pub fn smooth(&self) -> Smooth<'_> {
        self.chain.split.as_ref().map(|split| (&split.window, split.reach(self.space)))
    }

    #[inline(always)]
    pub fn leaves(&self) -> &'a [usize] {
        &self.chain.roster().kinds[self.mover.kind as usize].leaves
    }
}
