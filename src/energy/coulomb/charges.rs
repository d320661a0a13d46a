//! What the parts of the Coulomb sum take and give.

use crate::geometry::Vector;

/// A charge, in units of the box's sides.
#[derive(Clone, Copy, Debug)]
pub struct Charge {
    pub value: f64,
    /// From 0 to 1.
    pub position: Vector,
    /// From its molecule's centre.
    pub offset: Vector,
}

/// Without the Coulomb constant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub energy: f64,
    /// The derivative of the energy by the logarithm of the molecules' size, as each swells about its centre.
    pub swelling: f64,
}
