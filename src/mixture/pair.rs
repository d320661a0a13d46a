//! What acts between two types of atom, apart from their charges.

use std::sync::Arc;

use super::curve::Curve;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pair {
    pub soft: Option<Soft>,
    /// The distance of contact of the hard cores, or 0.
    pub diameter: f64,
}

/// A pair potential between nearest images. Its force is cut off, so the energy that is sampled is shifted to 0 there.
#[derive(Clone, Debug, PartialEq)]
pub struct Soft {
    pub form: PairForm,
    /// At most half the box's shortest side, or infinite: then the nearest image counts at any distance.
    pub cutoff: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PairForm {
    /// 4ε ((σ/r)¹² − (σ/r)⁶), with positive σ and ε.
    LennardJones { sigma: f64, epsilon: f64 },
    /// A formula or a table. It reaches as far as the cutoff, or without one to the corner of the box.
    Curve(Arc<Curve>),
}

impl PairForm {
    /// The energy U at a squared distance, neither shifted nor cut off, and U′(r)/r.
    #[inline]
    pub fn energy_and_slope(&self, squared: f64) -> (f64, f64) {
        match self {
            Self::LennardJones { sigma, epsilon } => {
                let inverse = squared.recip();
                let sixth = (sigma * sigma * inverse).powi(3);
                (4.0 * epsilon * sixth * (sixth - 1.0), 24.0 * epsilon * sixth * (1.0 - 2.0 * sixth) * inverse)
            }
            Self::Curve(curve) => curve.energy_and_slope(squared),
        }
    }
}

impl Soft {
    /// The energy just inside the cutoff, which a shift takes away.
    pub fn energy_at_cutoff(&self) -> f64 {
        if self.cutoff.is_finite() { self.form.energy_and_slope(self.cutoff * self.cutoff).0 } else { 0.0 }
    }
}
