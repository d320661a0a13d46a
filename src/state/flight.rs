//! The free flight of a mover of the merged chain: a straight line and a steady rotation. Time counts in chains here.

use crate::geometry::{PeriodicBox, Vector};

/// Three components of translation and three of rotation, in units of the mover's steps. In equilibrium those that it
/// is free to use are standard normal numbers, and the others are 0. A gradient in the same units is one too.
pub type Twist = [f64; 6];

#[derive(Clone, Debug, PartialEq)]
pub enum Freedom {
    /// One leaf that translates.
    Point,
    /// Leaves that translate and turn about their mean, with these weights.
    Body(Vec<f64>),
    /// Leaves that turn about the line from one resting leaf of their root to another.
    Hinge([usize; 2]),
}

/// What the like movers of a species share. Leaves are named by their place within the root.
#[derive(Clone, Debug, PartialEq)]
pub struct MoverKind {
    pub leaves: Vec<usize>,
    pub freedom: Freedom,
    /// The resting leaves that some moving one does not see as it sees any other: its excluded and 1-4 partners.
    pub relatives: Vec<usize>,
}

impl MoverKind {
    /// The largest distance between two of its leaves, given the positions of a root. A flight does not change it.
    #[inline(always)]
    pub fn extent(&self, root: &[Vector]) -> f64 {
        let mut squared: f64 = 0.0;
        for (place, &one) in self.leaves.iter().enumerate() {
            for &other in &self.leaves[..place] {
                squared = squared.max((root[one] - root[other]).norm_squared());
            }
        }
        squared.sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Flight {
    /// The point that it turns about, at the start.
    pub pivot: Vector,
    pub velocity: Vector,
    /// The angular velocity.
    pub spin: Vector,
    /// The unit vector of a hinge.
    pub axis: Option<Vector>,
    /// The length and the angle that a twist of 1 covers in a chain.
    pub steps: [f64; 2],
}

impl Flight {
    /// `root` holds the positions from the root's first leaf on.
    ///
    /// A mover that spans more than half the box rests through its chain, since its leaves would meet each other's
    /// images as it turns. That is no bias: the flight would not have changed its span.
    #[inline(always)]
    pub fn new(kind: &MoverKind, steps: [f64; 2], twist: &Twist, space: &PeriodicBox, root: &[Vector]) -> Self {
        let velocity = Vector([twist[0], twist[1], twist[2], 0.0]);
        let (pivot, spin, axis) = match &kind.freedom {
            Freedom::Point => {
                let (pivot, steps) = (root[kind.leaves[0]], [steps[0], 0.0]);
                return Self { pivot, velocity: velocity * steps[0], spin: Vector::ZERO, axis: None, steps };
            }
            Freedom::Body(weights) => {
                let mut offset = Vector::ZERO;
                for (&position, &weight) in root.iter().zip(weights) {
                    offset += (position - root[0]) * weight;
                }
                (root[0] + offset, Vector([twist[3], twist[4], twist[5], 0.0]), None)
            }
            Freedom::Hinge([from, to]) => {
                let axis = (root[*to] - root[*from]) * (root[*to] - root[*from]).norm().recip();
                (root[*to], axis * twist[3], Some(axis))
            }
        };
        let steps = if kind.extent(root) > 0.500_000_1 * space.shortest() { [0.0; 2] } else { steps };
        let steps = [if axis.is_some() { 0.0 } else { steps[0] }, steps[1]];
        Self { pivot, velocity: velocity * steps[0], spin: spin * steps[1], axis, steps }
    }

    #[inline(always)]
    pub fn turns(&self) -> bool {
        self.steps[1] > 0.0
    }

    /// The map from a leaf's position at the start to that after a time.
    #[inline(always)]
    pub fn after(&self, time: f64) -> Shift {
        let (turn, step) = (self.spin * time, self.velocity * time);
        Shift { pivot: self.pivot, step, turn, factors: self.turns().then(|| rodrigues(turn.norm_squared())) }
    }

    /// The gradient with respect to the twist's components, from the sum of the leaves' gradients and that of their
    /// moments about the pivot. Its product with the twist is the rate at which the energy changes.
    #[inline(always)]
    pub fn pull(&self, gradient: Vector, moment: Vector) -> Twist {
        let (along, about) = (gradient * self.steps[0], moment * self.steps[1]);
        match self.axis {
            Some(axis) => [0.0, 0.0, 0.0, about.dot(axis), 0.0, 0.0],
            None => [along[0], along[1], along[2], about[0], about[1], about[2]],
        }
    }

    /// The highest speed of a leaf for any twist of size 1.
    #[inline(always)]
    pub fn leverage(&self, position: Vector) -> f64 {
        let arm = position - self.pivot;
        let squared = self.axis.map_or(arm, |axis| axis.cross(arm)).norm_squared();
        (self.steps[0] * self.steps[0] + self.steps[1] * self.steps[1] * squared).sqrt()
    }
}

/// A rigid displacement.
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    pivot: Vector,
    step: Vector,
    turn: Vector,
    factors: Option<[f64; 2]>,
}

impl Shift {
    #[inline(always)]
    pub fn of(&self, position: Vector) -> Vector {
        let Some([first, second]) = self.factors else { return position + self.step };
        let once = self.turn.cross(position - self.pivot);
        position + (self.step + once * first + self.turn.cross(once) * second)
    }

    /// Where the pivot has got to.
    #[inline(always)]
    pub fn pivot(&self) -> Vector {
        self.pivot + self.step
    }
}

/// sin θ / θ and (1 − cos θ) / θ², from θ².
#[inline(always)]
fn rodrigues(squared: f64) -> [f64; 2] {
    if squared > 0.5 {
        let angle = squared.sqrt();
        return [libm::sin(angle) / angle, (1.0 - libm::cos(angle)) / squared];
    }
    // The terms that are left out are below 10⁻¹⁶.
    const INVERSE_FACTORIALS: [f64; 17] = {
        let (mut all, mut n) = ([1.0; 17], 1);
        while n < all.len() {
            all[n] = all[n - 1] / n as f64;
            n += 1;
        }
        all
    };
    let mut sums = [0.0; 2];
    for power in (0..8).rev() {
        sums[0] = INVERSE_FACTORIALS[2 * power + 1] - squared * sums[0];
        sums[1] = INVERSE_FACTORIALS[2 * power + 2] - squared * sums[1];
    }
    sums
}

#[inline(always)]
pub fn product(one: &Twist, other: &Twist) -> f64 {
    (one[0] * other[0] + one[1] * other[1] + one[2] * other[2])
        + (one[3] * other[3] + one[4] * other[4] + one[5] * other[5])
}

/// The twist after a bounce: its part along a gradient is reversed (Peters and de With, Phys. Rev. E 85, 026703).
#[inline(always)]
pub fn reflected(twist: &Twist, pull: &Twist) -> Twist {
    let factor = 2.0 * product(twist, pull) / product(pull, pull);
    std::array::from_fn(|component| twist[component] - factor * pull[component])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_of_a_rotation_is_exact() {
        for angle in [1e-3f64, 0.3, 0.707, 0.708, 4.0] {
            let [first, second] = rodrigues(angle * angle);
            assert!((first - angle.sin() / angle).abs() < 1e-15);
            assert!((second - 2.0 * ((angle / 2.0).sin() / angle).powi(2)).abs() < 1e-15);
        }
    }
}
