//! The plain Ewald sum: slow, and the reference for the table.

use std::f64::consts::PI;

use crate::geometry::{PeriodicBox, Vector};

/// Terms are kept until their Gaussian falls below exp(−CUTOFF²).
const CUTOFF: f64 = 6.2;

/// The integer vectors whose components are at most these in size.
pub fn lattice(limits: [i32; 3]) -> impl Iterator<Item = Vector> {
    let along = move |axis: usize| (-limits[axis]..=limits[axis]).map(f64::from);
    along(0).flat_map(move |x| along(1).flat_map(move |y| along(2).map(move |z| Vector([x, y, z, 0.0]))))
}

/// The tin-foil potential ψ of two unit charges, with mean zero over the box, and its gradient.
pub fn ewald_sum(space: &PeriodicBox, separation: Vector) -> (f64, Vector) {
    let (lengths, volume) = (Vector::from_slice(space.lengths()), space.volume());
    let alpha = PI.sqrt() / volume.cbrt();
    let (mut energy, mut gradient) = (-PI / (alpha * alpha * volume), Vector::ZERO);
    for image in lattice(std::array::from_fn(|axis| (CUTOFF / (alpha * lengths[axis]) + 0.5) as i32 + 1)) {
        let shifted = space.nearest_image(separation) + image.times(lengths);
        let distance = shifted.norm();
        let screened = libm::erfc(alpha * distance) / distance;
        let gaussian = 2.0 * alpha / PI.sqrt() * (-(alpha * distance).powi(2)).exp();
        energy += screened;
        gradient += shifted * ((screened + gaussian) / (distance * distance));
    }
    let modes = lattice(std::array::from_fn(|axis| (CUTOFF * alpha * lengths[axis] / PI) as i32 + 1));
    for mode in modes.filter(|&mode| mode != Vector::ZERO) {
        let wave = Vector::from_fn(|axis| if axis < 3 { 2.0 * PI * mode[axis] / lengths[axis] } else { 0.0 });
        let amplitude = 4.0 * PI / volume * (-wave.norm_squared() / (4.0 * alpha * alpha)).exp() / wave.norm_squared();
        let (sine, cosine) = wave.dot(separation).sin_cos();
        energy += amplitude * cosine;
        gradient += wave * (amplitude * sine);
    }
    (energy, gradient)
}
