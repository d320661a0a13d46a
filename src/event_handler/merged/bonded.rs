//! The terms within a molecule that a mover changes: their gradients, and bounds on how their rate grows.
//!
//! Atoms are named by their place in a list of points. Energies are in units of kT. docs/merged-chain.md has the derivations.

use std::sync::Arc;

use super::curves::{Pieces, Stretch};
use crate::geometry::Vector;
use crate::mixture::{AngleForm, BondForm, Curve};
use crate::potential::Window;
use crate::simd::{larger, smaller};

/// An atom on its path. A resting one has only a position.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub position: Vector,
    pub velocity: Vector,
    pub acceleration: Vector,
    /// Bounds on the sizes of the velocity, within the span at hand, and of its next two derivatives.
    pub limits: [f64; 3],
}

#[derive(Clone, Debug)]
pub enum Bonded {
    /// No tether.
    Bond([usize; 2], BondForm),
    Angle([usize; 3], AngleForm),
    /// For each multiplicity n from 1 on, the factors of cos nφ and of sin nφ.
    Dihedral([usize; 4], Vec<[f64; 2]>),
    /// The factor of 1/r, and that of the smooth Coulomb part, which the waves hold and this takes back.
    Charges([usize; 2], f64, f64),
    /// σ² and 4ε.
    LennardJones([usize; 2], f64, f64),
    /// With the factor that multiplies the curve, and that which multiplies its pieces.
    Curve([usize; 2], Arc<Curve>, [f64; 2], Arc<Pieces>, Stretch),
}

/// The Coulomb split, with its reach.
pub type Smooth<'a> = Option<(&'a Window, f64)>;

/// Within a span, the rate exceeds the present one by at most `jump` + `slope` × t.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    pub jump: f64,
    pub slope: f64,
}

/// A vector that changes with time, with bounds on its first two derivatives.
#[derive(Clone, Copy)]
struct Arm {
    vector: Vector,
    velocity: Vector,
    length: f64,
    speed: f64,
    bend: f64,
}

impl Arm {
    #[inline(always)]
    fn new(from: &Point, to: &Point) -> Self {
        let (vector, velocity) = (to.position - from.position, to.velocity - from.velocity);
        let (speed, bend) = (from.limits[0] + to.limits[0], from.limits[1] + to.limits[1]);
        Self { vector, velocity, length: vector.norm(), speed, bend }
    }

    #[inline(always)]
    fn shortest(&self, span: f64) -> f64 {
        larger(self.length - self.speed * span, 0.0)
    }

    /// Bounds on the angular speed of its direction, and on that direction's acceleration along the sphere.
    #[inline(always)]
    fn turning(&self, span: f64) -> [f64; 2] {
        let inverse = self.shortest(span).recip();
        [self.speed * inverse, (self.bend + self.speed * self.speed * inverse) * inverse]
    }

    /// The velocity of the product is left out.
    #[inline(always)]
    fn cross(&self, other: &Self, span: f64) -> Self {
        let (own, theirs) = (self.length + self.speed * span, other.length + other.speed * span);
        let vector = self.vector.cross(other.vector);
        let speed = self.speed * theirs + own * other.speed;
        let bend = self.bend * theirs + 2.0 * self.speed * other.speed + own * other.bend;
        Self { vector, velocity: Vector::ZERO, length: vector.norm(), speed, bend }
    }
}

impl Bonded {
    /// Adds the gradient to those of the points. With `BOUND` it also bounds the growth, perhaps by infinity.
    #[inline(always)]
    pub fn add<const BOUND: bool>(&self, points: &[Point], span: f64, smooth: Smooth, sums: &mut [Vector]) -> Growth {
        let [from, to] = match *self {
            Self::Angle(atoms, form) => return angle::<BOUND>(atoms, form, points, span, sums),
            Self::Dihedral(atoms, ref terms) => return dihedral::<BOUND>(atoms, terms, points, span, sums),
            Self::Bond(atoms, _)
            | Self::Charges(atoms, ..)
            | Self::LennardJones(atoms, ..)
            | Self::Curve(atoms, ..) => atoms,
        };
        let arm = Arm::new(&points[from], &points[to]);
        let gradient = arm.vector * self.slope(arm.length, smooth);
        sums[to] += gradient;
        sums[from] -= gradient;
        if BOUND { self.radial_growth(&arm, span, smooth) } else { Growth::default() }
    }

    /// Adds only the gradient of the charges.
    pub fn add_coulomb(&self, points: &[Point], smooth: Smooth, sums: &mut [Vector]) {
        if matches!(self, Self::Charges(..)) {
            self.add::<false>(points, 0.0, smooth, sums);
        }
    }

    /// U′/r of a term of two atoms.
    #[inline(always)]
    fn slope(&self, r: f64, smooth: Smooth) -> f64 {
        match (self, smooth) {
            (&Self::Bond(_, BondForm::Harmonic { k, length }), _) => 2.0 * k * (1.0 - length / larger(r, 1e-100)),
            (&Self::Bond(_, BondForm::Fene { k, maximum }), _) => k / (1.0 - r * r / (maximum * maximum)),
            (&Self::Charges(_, bare, taken), Some((window, reach))) => {
                let inverse = reach.recip();
                let back = taken * window.smooth_slope((r * inverse).powi(2)) * inverse.powi(3);
                if bare == 0.0 { back } else { back - bare / r.powi(3) }
            }
            (&Self::LennardJones(_, sigma_squared, strength), _) => {
                let (inverse, sixth) = ((r * r).recip(), (sigma_squared / (r * r)).powi(3));
                6.0 * strength * sixth * (1.0 - 2.0 * sixth) * inverse
            }
            (Self::Curve(_, curve, [factor, _], ..), _) if r < curve.reach() => {
                factor * curve.energy_and_slope(r * r).1
            }
            _ => 0.0,
        }
    }

    /// Ü = U″ ṙ² + (U′/r) (speed² − ṙ²) + U′ × (the acceleration along the arm).
    #[inline(always)]
    fn radial_growth(&self, arm: &Arm, span: f64, smooth: Smooth) -> Growth {
        let Arm { length: r, speed, bend, .. } = *arm;
        let low = arm.shortest(span);
        let in_any_direction =
            |jump: f64, force: f64, stiffness: f64| Growth { jump, slope: stiffness * speed * speed + force * bend };
        match (self, smooth) {
            (&Self::Bond(_, form), _) => {
                let present = arm.vector.dot(arm.velocity).abs() / r;
                let radial = smaller(speed, present + span * (speed * speed / low + bend));
                let (high, low) = (r + radial * span, larger(r - radial * span, 0.0));
                let slope = self.slope(high, smooth);
                let (stiffness, force) = match form {
                    BondForm::Harmonic { k, length } => (2.0 * k, 2.0 * k * larger(high - length, length - low)),
                    BondForm::Fene { k, maximum } if high < maximum => (slope * (2.0 * slope / k - 1.0), slope * high),
                    _ => return Growth { jump: 0.0, slope: f64::INFINITY },
                };
                let across = larger(slope, 0.0);
                Growth {
                    jump: 0.0,
                    slope: (stiffness - across) * radial * radial + across * speed * speed + force * bend,
                }
            }
            (&Self::Charges(_, bare, taken), Some((window, reach))) => {
                let (inverse, square) = (if bare == 0.0 { 0.0 } else { low.recip() }, taken.abs() / (reach * reach));
                let ([force, stiffness], bare) = (window.smooth_limits, bare.abs() * inverse * inverse);
                let jump = window.jumps[0] * square * (speed + span * (bend + 2.0 * speed * speed / reach));
                in_any_direction(jump, bare + force * square, 2.0 * bare * inverse + stiffness * square / reach)
            }
            (&Self::LennardJones(_, sigma_squared, strength), _) => {
                let (sixth, inverse) = ((sigma_squared / (low * low)).powi(3), low.recip());
                let size = strength.abs() * sixth * inverse;
                in_any_direction(0.0, size * (12.0 * sixth + 6.0), size * (156.0 * sixth + 42.0) * inverse)
            }
            (Self::Curve(_, curve, [_, factor], pieces, stretch), _) if low < curve.reach() => {
                let [force, stiffness, ..] = pieces.limits(*stretch, low).map(|limit| limit * factor.abs());
                let may_cross = r + speed * span >= curve.reach();
                in_any_direction(if may_cross { 2.0 * force * speed } else { 0.0 }, force, stiffness)
            }
            _ => Growth::default(),
        }
    }
}

#[inline(always)]
fn angle<const BOUND: bool>(
    [a, b, c]: [usize; 3],
    form: AngleForm,
    points: &[Point],
    span: f64,
    sums: &mut [Vector],
) -> Growth {
    let (one, other) = (Arm::new(&points[b], &points[a]), Arm::new(&points[b], &points[c]));
    let (first, second) = (one.vector * one.length.recip(), other.vector * other.length.recip());
    let (cosine, sine) = (first.dot(second), first.cross(second).norm());
    // The gradients of the cosine.
    let of_one = (second - first * cosine) * one.length.recip();
    let of_other = (first - second * cosine) * other.length.recip();
    // At 0° and 180° the harmonic form has a ridge, from which it only falls.
    let per_cosine = if sine > 1e-12 { -sine.recip() } else { 0.0 };
    let (factor, excess) = match form {
        AngleForm::Harmonic { k, angle } => {
            let excess = sine.atan2(cosine) - angle;
            (2.0 * k * excess * per_cosine, excess)
        }
        AngleForm::Cosine { k } => (k, 0.0),
    };
    sums[a] += of_one * factor;
    sums[c] += of_other * factor;
    sums[b] -= (of_one + of_other) * factor;
    if !BOUND {
        return Growth::default();
    }
    let ([first_speed, first_bend], [second_speed, second_bend]) = (one.turning(span), other.turning(span));
    let (fastest, bend) = (first_speed + second_speed, first_bend + second_bend);
    let slope = match form {
        AngleForm::Cosine { k } => k.abs() * (fastest * fastest + bend),
        AngleForm::Harmonic { k, .. } => {
            // The sphere's curvature adds between −tan(θ/2) and cot(θ/2) times the squared speeds to the angle's
            // acceleration. Where those diverge, their product with the force still is at most 4k.
            let squares = first_speed * first_speed + second_speed * second_speed;
            let (low, high) = (larger(cosine - fastest * span, -1.0), smaller(cosine + fastest * span, 1.0));
            let (tangent, cotangent) = (((1.0 - low) / (1.0 + low)).sqrt(), ((1.0 + high) / (1.0 - high)).sqrt());
            let present = (per_cosine * (of_one.dot(one.velocity) + of_other.dot(other.velocity))).abs();
            let speed = smaller(fastest, present + span * (bend + squares * larger(tangent, cotangent)));
            let (above, below) = (larger(excess + speed * span, 0.0), larger(speed * span - excess, 0.0));
            let curved = larger(smaller(2.0, above * cotangent), smaller(2.0, below * tangent));
            2.0 * k * (speed * speed + larger(above, below) * bend + curved * squares)
        }
    };
    Growth { jump: 0.0, slope }
}

#[inline(always)]
fn dihedral<const BOUND: bool>(
    atoms: [usize; 4],
    terms: &[[f64; 2]],
    points: &[Point],
    span: f64,
    sums: &mut [Vector],
) -> Growth {
    let first = Arm::new(&points[atoms[0]], &points[atoms[1]]);
    let axis = Arm::new(&points[atoms[1]], &points[atoms[2]]);
    let last = Arm::new(&points[atoms[2]], &points[atoms[3]]);
    let (one, other) = (first.cross(&axis, span), axis.cross(&last, span));
    let inverse = (one.length * other.length).recip();
    let (cosine, sine) =
        (one.vector.dot(other.vector) * inverse, axis.length * first.vector.dot(other.vector) * inverse);
    // The first two derivatives of the energy with respect to φ, and bounds on the second and the third.
    let (mut multiple, mut derivatives, mut limits) = ([1.0, 0.0], [0.0; 2], [0.0; 2]);
    for (n, &[even, odd]) in (1..).map(f64::from).zip(terms) {
        multiple = [multiple[0] * cosine - multiple[1] * sine, multiple[0] * sine + multiple[1] * cosine];
        derivatives[0] += n * (odd * multiple[0] - even * multiple[1]);
        derivatives[1] -= n * n * (even * multiple[0] + odd * multiple[1]);
        let size = n * n * (even.abs() + odd.abs());
        limits = [limits[0] + size, limits[1] + n * size];
    }
    // The gradients of φ (Blondel and Karplus, J. Comput. Chem. 17, 1132).
    let of_first = one.vector * (-axis.length / (one.length * one.length));
    let of_last = other.vector * (axis.length / (other.length * other.length));
    let shared =
        (of_last * last.vector.dot(axis.vector) - of_first * first.vector.dot(axis.vector)) * axis.length.powi(-2);
    let mut present = 0.0;
    for (atom, gradient) in atoms.into_iter().zip([of_first, shared - of_first, -shared - of_last, of_last]) {
        sums[atom] += gradient * derivatives[0];
        present += gradient.dot(points[atom].velocity);
    }
    if !BOUND {
        return Growth::default();
    }
    // φ is the angle between the two normals, about the axis.
    let ([first_speed, first_bend], [second_speed, second_bend]) = (one.turning(span), other.turning(span));
    let fastest = first_speed + second_speed;
    let bend = first_bend + second_bend + fastest * axis.turning(span)[0];
    let speed = smaller(fastest, present.abs() + span * bend);
    let stiffness = larger(smaller(limits[0], derivatives[1] + limits[1] * speed * span), 0.0);
    Growth { jump: 0.0, slope: stiffness * speed * speed + (derivatives[0].abs() + limits[0] * speed * span) * bend }
}
