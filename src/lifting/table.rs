//! The gradients at a factor's leaves, and the lifting that follows from them.

use super::scheme::Lifting;
use crate::geometry::Vector;
use crate::random::Random;
use crate::state::{Active, OutState, TreeStateHandler};

/// A factor's leaves, ordered by identifier, with the gradient of its energy at each. The gradients sum to zero.
#[derive(Clone, Debug, Default)]
pub struct DerivativeTable {
    pub leaves: Vec<usize>,
    pub gradients: Vec<Vector>,
    derivatives: Vec<f64>,
}

impl DerivativeTable {
    /// Names the factor's leaves. The caller then fills in `gradients`.
    #[inline(always)]
    pub fn reset(&mut self, leaves: impl Iterator<Item = usize>) {
        self.leaves.clear();
        leaves.for_each(
            #[inline(always)]
            |leaf| self.leaves.push(leaf),
        );
        self.gradients.resize(self.leaves.len(), Vector::ZERO);
    }

    /// Passes the motion on, so that as much probability flows into each leaf as its negative derivative asks for.
    #[inline(always)]
    pub fn lift(&mut self, lifting: Lifting, state: &TreeStateHandler, random: &mut Random, out: &mut OutState) {
        if state.is_newtonian() {
            return self.lift_newtonian(lifting, state, random, out);
        }
        let active = place_of_active(&self.leaves, state);
        self.derivatives.clear();
        self.derivatives.extend(self.gradients.iter().map(|gradient| gradient.dot(state.velocity())));
        out.active = Active::Leaf(self.leaves[lifting.choose(&self.derivatives, active, random)]);
    }

    /// The table has each leaf twice: with the velocities as they are, and with all of them reflected off the factor
    /// (Höllmer, Maggs and Krauth, arXiv:2305.02979).
    #[inline(always)]
    fn lift_newtonian(&mut self, lifting: Lifting, state: &TreeStateHandler, random: &mut Random, out: &mut OutState) {
        let count = self.leaves.len();
        self.derivatives.resize(2 * count, 0.0);
        let (leaves, gradients, derivatives) =
            (&self.leaves[..count], &self.gradients[..count], &mut self.derivatives[..2 * count]);
        let (active, velocities) = (place_of_active(leaves, state), state.velocities());
        let (slopes, stiffnesses) = derivatives.split_at_mut(count);
        let (mut slope, mut stiffness) = (0.0, 0.0);
        for (index, (&leaf, gradient)) in leaves.iter().zip(gradients).enumerate() {
            slopes[index] = gradient.dot(velocities[leaf]);
            stiffnesses[index] = gradient.norm_squared() * state.inverse_mass(leaf);
            slope += slopes[index];
            stiffness += stiffnesses[index];
        }
        let kick = -2.0 * slope / stiffness;
        // The uphill set of velocities comes first, so that both sets see the same table.
        let uphill = slope > 0.0;
        for (first, second) in slopes.iter_mut().zip(stiffnesses) {
            let (own, reflected) = (*first, *first + kick * *second);
            (*first, *second) = std::hint::select_unpredictable(uphill, (own, reflected), (reflected, own));
        }
        let chosen = lifting.choose(derivatives, active + count * usize::from(!uphill), random);
        out.active = Active::Leaf(leaves[chosen - count * usize::from(chosen >= count)]);
        if (chosen >= count) == uphill {
            for (&leaf, &gradient) in leaves.iter().zip(gradients) {
                out.new_velocities.push((leaf, velocities[leaf] + gradient * (kick * state.inverse_mass(leaf))));
            }
        }
    }

    /// The Newtonian lifting of a pair, whose gradient at the active leaf lies along `normal`. Equal masses collide,
    /// and the target goes on. For unequal masses that would not balance, so they use the table.
    #[inline(always)]
    pub fn collide(
        &mut self,
        target: usize,
        normal: Vector,
        state: &TreeStateHandler,
        random: &mut Random,
        out: &mut OutState,
    ) {
        let (active, velocities) = (state.active_leaf(), state.velocities());
        if state.inverse_mass(active) == state.inverse_mass(target) {
            let exchanged = normal * ((velocities[active] - velocities[target]).dot(normal) / normal.norm_squared());
            out.new_velocities.push((active, velocities[active] - exchanged));
            out.new_velocities.push((target, velocities[target] + exchanged));
            out.active = Active::Leaf(target);
        } else {
            let gradient = normal * normal.dot(state.velocity()).signum();
            self.reset([active.min(target), active.max(target)].into_iter());
            self.gradients.copy_from_slice(&if active < target {
                [gradient, -gradient]
            } else {
                [-gradient, gradient]
            });
            self.lift(Lifting::Ratio, state, random, out);
        }
    }
}

#[inline(always)]
pub(super) fn place_of_active(leaves: &[usize], state: &TreeStateHandler) -> usize {
    leaves.iter().map(|&leaf| usize::from(leaf < state.active_leaf())).sum()
}
