//! Roots at independent, uniform positions.

use super::{InputHandler, NodeCreator};
use crate::error::Diagnostic;
use crate::geometry::PeriodicBox;
use crate::random::Random;
use crate::state::Particles;

pub struct RandomInputHandler {
    creator: NodeCreator,
    number: usize,
}

impl RandomInputHandler {
    pub fn new(creator: NodeCreator, number: usize, space: &PeriodicBox) -> Result<Self, Diagnostic> {
        creator.check(number, space)?;
        Ok(Self { creator, number })
    }
}

impl InputHandler for RandomInputHandler {
    fn number_of_roots(&self) -> usize {
        self.number
    }

    fn leaves_per_root(&self) -> usize {
        self.creator.leaves_per_root()
    }

    fn particles(&self, space: &PeriodicBox, random: &mut Random) -> Particles {
        let mut positions = Vec::with_capacity(self.number * self.leaves_per_root());
        for _ in 0..self.number {
            self.creator.create(space.random_position(random), space.dimension(), random, &mut positions);
        }
        Particles::of_equal_roots(self.leaves_per_root(), positions)
    }
}
