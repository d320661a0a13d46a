//! Potentials that depend on the distance alone.

/// Bounds on a potential's derivatives that hold at some distance and beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    /// At least |U′(r)|.
    pub force: f64,
    /// At least |U″(r)| and |U′(r)| / r.
    pub curvature: f64,
}

/// A potential U(r) that falls up to one distance and rises beyond it. All distances are squared.
///
/// The event time solves β ∫ max(dU, 0) = −ln(uniform) along the path (Peters and de With, Phys. Rev. E 85, 026703), so
/// the sampling is exact if `energy` is continuous, `slope` is its derivative, and `well` is where that changes sign.
pub trait RadialPotential: Send + Sync + 'static {
    /// U.
    fn energy(&self, squared: f64) -> f64;

    /// U′(r) / r.
    fn slope(&self, squared: f64) -> f64;

    /// The squared distance of the minimum: infinite for a repulsive potential, and 0 for an attractive one.
    fn well(&self) -> f64;

    /// The squared distance between `near` and `far` at which U has this value. Both lie on one side of the well.
    /// The default bisects; a closed form is faster.
    fn invert(&self, energy: f64, mut near: f64, mut far: f64) -> f64 {
        let rises = near >= self.well();
        for _ in 0..60 {
            let middle = 0.5 * (near + far);
            *if (self.energy(middle) < energy) == rises { &mut near } else { &mut far } = middle;
        }
        near
    }

    /// The distance, not squared, beyond which there is no force.
    fn range(&self) -> f64 {
        f64::INFINITY
    }

    /// Bounds that hold from a distance on, which is not squared. Only the proven bounds need them.
    fn envelope(&self, _distance: f64) -> Option<Envelope> {
        None
    }
}
