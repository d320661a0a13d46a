//! Bounds on the second and third derivatives of the images' potential. docs/bounds.md derives them.

use super::ewald::lattice;
use crate::cells::Molecules;
use crate::geometry::{PeriodicBox, Vector};
use crate::potential::sweep::MARGIN;

/// The grid's nodes are at most this far apart.
const SPACING: f64 = 0.02;
/// The step of the finite differences.
const STEP: f64 = 1e-3;
/// Covers their error, and the table's divided by the squared step.
const DIFFERENCE_ERROR: f64 = 0.05;
/// At least Σ 1/R⁵, and so Σ 1/R⁶, over the images beyond the nearest 27. Shell k ≥ 2 has 24k² + 2 images, and the grid
/// reaches less than 0.65 sides from the origin, so they are more than k − 0.65 away. A test holds this number to the
/// sum.
pub(super) const OUTER_FIFTH_POWERS: f64 = 30.0;

/// The pieces into which a line is cut.
const PIECES: usize = 6;
/// The steps in which the nearness is resolved.
const BINS: usize = 64;

/// At least the size of the largest eigenvalue of a symmetric matrix: the eighth root of the trace of its eighth power.
pub fn spectral_bound(rows: [Vector; 3]) -> f64 {
    let scale = rows.iter().map(|row| row.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let square = |rows: [Vector; 3]| rows.map(|row| Vector::from_slice(&rows.map(|other| row.dot(other))));
    let fourth = square(square(rows.map(|row| row * (1.0 / scale))));
    scale * fourth.iter().map(|row| row.norm_squared()).sum::<f64>().sqrt().sqrt().sqrt()
}

/// Bounds on χ = ψ − 1/r − 2π r² / 3V, which is harmonic, in the table's units. Each is [a, b] for a + b q⁴ at a
/// nearest-image separation. Its nearness q is 1 − d² or 0, where d is the distance of the second image.
#[derive(Clone, Copy, Debug)]
pub struct ImageBounds {
    /// The parabola's gradient is this times the separation.
    pub background: f64,
    /// On the norm of the Hessian.
    pub second: [f64; 2],
    /// On the norm of the third derivative along a line from there, averaged with the weight 2 (1 − t) of Taylor's
    /// remainder. The line starts within [`Self::OFFSET`], and its length is at most [`Self::LENGTH`].
    pub third: [f64; 2],
}

impl ImageBounds {
    /// Half of a window is at most this long, in units of the shortest side.
    pub const OFFSET: f64 = 0.005;
    pub const LENGTH: f64 = Molecules::LONGEST_ARM;

    /// `of_table` is the gradient of ψ at a nearest-image separation, in the table's units.
    ///
    /// A norm is convex, so on a cell of a grid it is below its largest value at the corners, plus the error of
    /// interpolation. The n-th derivative of 1/R is at most n! / Rⁿ⁺¹.
    pub fn new(space: &PeriodicBox, of_table: impl Fn(Vector) -> Vector) -> Self {
        let inverse_unit = 1.0 / space.shortest();
        let sides = Vector::from_slice(space.lengths()) * inverse_unit;
        let background = -4.0 * std::f64::consts::PI / (3.0 * sides[0] * sides[1] * sides[2]);
        let corner = sides * 0.5 + Vector::from_slice(&[Self::OFFSET + Self::LENGTH; 3]);
        let counts = [0, 1, 2].map(|axis| (corner[axis] / SPACING).ceil() as usize + 1);
        let steps = Vector::from_slice(&[0, 1, 2].map(|axis| corner[axis] / (counts[axis] - 1) as f64));
        let images: Vec<Vector> =
            lattice([1; 3]).filter(|&image| image != Vector::ZERO).map(|image| image.times(sides)).collect();
        let gradient = |at: Vector| {
            let nearest = space.nearest_image(at * space.shortest()) * inverse_unit;
            if at == Vector::ZERO { at } else { of_table(nearest) - at * (at.norm().powi(-3) + background) }
        };
        let (mut second, mut third) = (Profile::EMPTY, [Profile::EMPTY; PIECES]);
        for index in 0..counts.iter().product() {
            let place = [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])];
            let at = Vector::from_slice(&place.map(|place| place as f64)).times(steps);
            // A node's bounds must hold in the grid cells around it, so an image's distance is taken from their nearest
            // point.
            let gap = |image: &Vector| ((at - *image).abs() - steps).map(|part| part.max(0.0)).norm().recip();
            let sum = |[fifth, sixth]: [f64; 2], inverse: f64| [fifth + inverse.powi(5), sixth + inverse.powi(6)];
            let [fifth, sixth] = images.iter().map(gap).fold([OUTER_FIFTH_POWERS; 2], sum);
            let farthest = |axis: usize| ((at - Vector::along(axis, sides[axis])).abs() + steps).norm();
            let (distance, norms) = (farthest(0).min(farthest(1)).min(farthest(2)), derivative_norms(gradient, at));
            let outside = (at - steps - sides * 0.5).map(|part| part.max(0.0)).norm();
            // Interpolation is off by an eighth of the squared step times two more derivatives: 4!/8 = 3 and 5!/8 = 15.
            if outside == 0.0 {
                second.add(distance, norms[0] + 3.0 * steps.norm_squared() * fifth);
            }
            for (piece, third) in third.iter_mut().enumerate() {
                let radius = Self::OFFSET + Self::LENGTH * (piece + 1) as f64 / PIECES as f64;
                if outside <= radius {
                    third.add(distance + radius, norms[1] + 15.0 * steps.norm_squared() * sixth);
                }
            }
        }
        let weight = |piece: usize| (2 * (PIECES - piece) - 1) as f64 / (PIECES * PIECES) as f64;
        let third =
            Profile(std::array::from_fn(|bin| (0..PIECES).map(|piece| weight(piece) * third[piece].up_to(bin)).sum()));
        Self { background, second: second.envelope(), third: third.envelope() }
    }
}

/// At least the norms of the first two derivatives of a harmonic function's gradient. A traceless symmetric tensor of
/// rank 3 has a norm of at most √(2/5) times the root of its summed squares.
fn derivative_norms(gradient: impl Fn(Vector) -> Vector, at: Vector) -> [f64; 2] {
    let [x, y, z] = [0, 1, 2].map(|axis| Vector::along(axis, STEP));
    let (middle, ends) = (gradient(at), [x, y, z].map(|step| [gradient(at + step), gradient(at - step)]));
    let hessian = spectral_bound(ends.map(|[ahead, behind]| (ahead - behind) * (0.5 / STEP)));
    let mixed = 0.25 * (gradient(at + x + y) - gradient(at + x - y) - gradient(at - x + y) + gradient(at - x - y))[2];
    let mut squares = 6.0 * mixed * mixed;
    for (axis, [ahead, behind]) in ends.into_iter().enumerate() {
        let bend = ahead + behind - middle * 2.0;
        squares += 3.0 * bend.norm_squared() - 2.0 * bend[axis] * bend[axis];
    }
    [hessian, (0.4 * squares).sqrt() / (STEP * STEP)].map(|norm| MARGIN * norm + DIFFERENCE_ERROR)
}

/// For each bin of nearness, the largest value that may occur from there on.
struct Profile([f64; BINS]);

impl Profile {
    const EMPTY: Self = Self([0.0; BINS]);

    /// Notes a value that may occur where the second image is at most this far away.
    fn add(&mut self, distance: f64, value: f64) {
        let largest = &mut self.0[(BINS as f64 * (1.0 - distance * distance)) as usize];
        *largest = largest.max(value);
    }

    fn up_to(&self, bin: usize) -> f64 {
        self.0[..=bin].iter().copied().fold(0.0, f64::max)
    }

    /// [a, b] such that a + b q⁴ covers all values, and is small on average.
    fn envelope(&self) -> [f64; 2] {
        /// The mean of q⁴ in a cube.
        const MEAN: f64 = 0.08;
        let through = |core: usize| {
            let constant = self.up_to(core - 1);
            let growth = |bin: usize| (self.0[bin] - constant) / (bin as f64 / BINS as f64).powi(4);
            [constant, (core..BINS).map(growth).fold(0.0, f64::max)]
        };
        let mean = |[constant, growth]: &[f64; 2]| constant + MEAN * growth;
        let best = (1..BINS).map(through).min_by(|one, other| mean(one).total_cmp(&mean(other)));
        best.expect("there are bins").map(|part| MARGIN * part)
    }
}
