//! All soft forces on one mover during one chain.
//!
//! Nothing else moves meanwhile, so its partners are gathered once, at the *anchor* where the chain begins. The few
//! *inner* ones and the bonded terms change quickly and are cheap, so they are looked at often. The many *outer* ones
//! and the waves are expanded about the anchor, and summed again only where an event may be.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::bonded::Point;
use super::kernel::NearCoulomb;
use super::passes::Glide;
use super::scene::{Anchor, Scene};
use super::term::{Force, Term, narrow, pass, widen};
use crate::cells::{Basis, Nearby, Partners};
use crate::geometry::Vector;
use crate::simd::smaller;
use crate::state::{Flight, Twist};

/// The outer partners' and the waves' energy about one moving atom.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expansion {
    /// At the position `evaluated`.
    pub(super) gradient: Vector,
    pub(super) evaluated: Vector,
    /// At the anchor: xx, yy, zz, xy, xz, yz.
    pub(super) hessian: [f64; 6],
    /// As [`super::passes::expand`] gives them.
    pub(super) limits: [f64; 3],
}

/// The rate of the inner partners and the bonded terms now, and a, b, c such that it stays below a + b t + c t².
#[derive(Clone, Copy, Debug)]
pub struct Foresight {
    pub rate: f64,
    pub bound: [f64; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Field {
    pub(super) anchors: Vec<Anchor>,
    pub(super) expansions: Vec<Expansion>,
    /// The mover's atoms where they are being looked at, and then the resting atoms of its bonded terms.
    pub(super) points: Vec<Point>,
    /// For each moving atom, the highest speed of the present flight.
    pub(super) top_speeds: Vec<f64>,
    pivot: Vector,
    /// The first `used` ones count. The others keep their memory.
    pub(super) terms: Vec<Term>,
    pub(super) used: usize,
    /// The moving atoms that have a charge, with that charge.
    pub(super) charged: Vec<(usize, f64)>,
    /// The mover's extent in shortest sides, and a bound on the torque from its own images, unless there is none.
    pub(super) own_images: Option<(f64, f64)>,
    pub(super) near: NearCoulomb,
    pub(super) nearby: Nearby,
    pub(super) candidates: Partners,
    bases: Vec<Basis>,
    derivatives: Vec<[f32; 9]>,
    pub(super) gradients: Vec<Vector>,
}

impl Field {
    pub fn anchors(&self) -> &[Anchor] {
        &self.anchors
    }

    /// Adds the waves' gradient at the points to the expansions, and with 3 `ORDERS` all the rest.
    #[inline(always)]
    pub(super) fn sum_waves<S: Simd, const ORDERS: usize>(&mut self, simd: S, scene: &Scene) {
        let (Some(waves), count) = (&scene.surroundings.waves, self.charged.len()) else { return };
        if self.bases.len() < count {
            self.bases.resize(count, Basis::default());
            self.derivatives.resize(count, [0.0; 9]);
        }
        for (&(site, _), basis) in self.charged.iter().zip(&mut self.bases) {
            waves.basis::<S, ORDERS>(simd, self.points[site].position, basis);
        }
        waves.derivatives::<S, ORDERS>(simd, &self.bases[..count], &mut self.derivatives[..count]);
        for (&(site, charge), found) in self.charged.iter().zip(&self.derivatives) {
            let (expansion, factor) = (&mut self.expansions[site], charge * scene.chain.bjerrum_length);
            expansion.gradient += widen(found) * factor;
            if ORDERS == 3 {
                let [rounding, third] = waves.limits();
                (0..6).for_each(|entry| expansion.hessian[entry] = factor * f64::from(found[3 + entry]));
                expansion.limits = [factor.abs() * third, factor.abs() * rounding, 0.0];
            }
        }
    }

    /// Begins a flight from the scene's positions.
    #[inline(always)]
    pub fn take_off(&mut self, scene: &Scene, flight: &Flight) {
        let (drift, spin) = (flight.velocity.norm(), flight.spin.norm());
        for ((&leaf, point), top_speed) in scene.leaves().iter().zip(&mut self.points).zip(&mut self.top_speeds) {
            let turning = if flight.turns() { flight.spin.cross(scene.root[leaf] - flight.pivot).norm() } else { 0.0 };
            (*top_speed, point.limits) = (drift + turning, [drift + turning, turning * spin, turning * spin * spin]);
        }
        self.look_at(scene, flight, 0.0);
    }

    /// Puts the points where they are at a time of the flight.
    #[inline(always)]
    pub fn look_at(&mut self, scene: &Scene, flight: &Flight, time: f64) {
        let shift = flight.after(time);
        self.pivot = shift.pivot();
        for (&leaf, point) in scene.leaves().iter().zip(&mut self.points) {
            (point.position, point.velocity) = (shift.of(scene.root[leaf]), flight.velocity);
            if flight.turns() {
                let turning = flight.spin.cross(point.position - self.pivot);
                (point.velocity, point.acceleration) = (flight.velocity + turning, flight.spin.cross(turning));
            }
        }
    }

    #[inline(always)]
    fn limit_speeds(&mut self, span: f64) {
        for (point, &top_speed) in self.points.iter_mut().zip(&self.top_speeds) {
            if point.limits[1] > 0.0 {
                point.limits[0] = smaller(top_speed, point.velocity.norm() + point.limits[1] * span);
            }
        }
    }

    /// Brings the outer gradients to the points, unless they are there.
    #[inline(always)]
    pub fn sum_outer(&mut self, scene: &Scene) {
        if self.expansions.iter().zip(&self.points).any(|(expansion, point)| expansion.evaluated != point.position) {
            self.sum_outer_anew(scene);
        }
    }

    fn sum_outer_anew(&mut self, scene: &Scene) {
        dispatch!(scene.chain.level, simd => self.sum_outer_with(simd, scene));
    }

    #[inline(always)]
    fn sum_outer_with<S: Simd>(&mut self, simd: S, scene: &Scene) {
        for (expansion, point) in self.expansions.iter_mut().zip(&self.points) {
            (expansion.gradient, expansion.evaluated) = (Vector::ZERO, point.position);
        }
        if !self.charged.is_empty() {
            self.sum_waves::<S, 2>(simd, scene);
        }
        for term in self.terms[..self.used].iter().filter(|term| !term.partners[1].is_empty()) {
            let at = narrow(self.points[term.site].position - self.anchors[term.site].position);
            let sums = pass!(gradient, simd, scene.chain, &self.near, term, &term.partners[1], at);
            self.expansions[term.site].gradient += widen(&sums);
        }
    }

    /// The whole gradient at the points, with respect to the twist. It brings the outer gradients there.
    pub fn pull(&mut self, scene: &Scene, flight: &Flight) -> Twist {
        self.sum_outer(scene);
        dispatch!(scene.chain.level, simd => self.pull_with(simd, scene, flight))
    }

    #[inline(always)]
    fn pull_with<S: Simd>(&mut self, simd: S, scene: &Scene, flight: &Flight) -> Twist {
        for (gradient, expansion) in self.gradients.iter_mut().zip(&self.expansions) {
            *gradient = expansion.gradient;
        }
        for term in self.terms[..self.used].iter().filter(|term| !term.partners[0].is_empty()) {
            let at = narrow(self.points[term.site].position - self.anchors[term.site].position);
            self.gradients[term.site] +=
                widen(&pass!(gradient, simd, scene.chain, &self.near, term, &term.partners[0], at));
        }
        for term in &scene.chain.kinds[scene.mover.kind as usize].1.terms {
            term.add::<false>(&self.points, 0.0, scene.smooth(), &mut self.gradients);
        }
        self.close_pull(scene, flight)
    }

    /// Whether rounding could put a partner on either side of its cutoff.
    pub fn is_at_a_cutoff(&self, scene: &Scene) -> bool {
        self.terms[..self.used].iter().any(|term| {
            let (Force::LennardJones(row) | Force::Curves(row)) = term.force else { return false };
            let at = self.points[term.site].position - self.anchors[term.site].position;
            let is_about = |one: f64, other: f64| (one / other - 1.0).abs() < 2e-6;
            let mut all = term.partners.iter().map(Partners::columns).flat_map(|[x, y, z, labels]| {
                (0..x.len()).map(move |place| (widen(&[x[place], y[place], z[place]]) - at, labels[place].to_bits()))
            });
            all.any(|(to, label)| {
                is_about(to.norm(), scene.chain.rows[row].cutoffs[label as usize])
                    || term
                        .rim
                        .half_box
                        .is_some_and(|half| (0..3).any(|axis| is_about(to[axis].abs(), half[axis].into())))
            })
        })
    }

    /// The part of the pull that comes from charges. It leaves the expansions useless.
    #[inline(always)]
    pub fn coulomb_pull<S: Simd>(&mut self, simd: S, scene: &Scene, flight: &Flight) -> Twist {
        self.expansions.iter_mut().for_each(|expansion| expansion.gradient = Vector::ZERO);
        self.sum_waves::<S, 2>(simd, scene);
        self.gradients
            .iter_mut()
            .zip(&self.expansions)
            .for_each(|(gradient, expansion)| *gradient = expansion.gradient);
        for term in self.terms[..self.used].iter().filter(|term| matches!(term.force, Force::Coulomb(_))) {
            let at = narrow(self.points[term.site].position - self.anchors[term.site].position);
            for partners in &term.partners {
                self.gradients[term.site] += widen(&pass!(gradient, simd, scene.chain, &self.near, term, partners, at));
            }
        }
        for term in &scene.chain.kinds[scene.mover.kind as usize].1.terms {
            term.add_coulomb(&self.points, scene.smooth(), &mut self.gradients);
        }
        self.close_pull(scene, flight)
    }

    /// Adds the mover's own images to the gradients, and sums those.
    #[inline(always)]
    fn close_pull(&mut self, scene: &Scene, flight: &Flight) -> Twist {
        let (mut sum, mut moment) = (Vector::ZERO, Vector::ZERO);
        for (point, &gradient) in self.points.iter().zip(&self.gradients[..self.anchors.len()]) {
            (sum, moment) = (sum + gradient, moment + (point.position - self.pivot).cross(gradient));
        }
        if let (Some((extent, _)), Some(split)) = (self.own_images, &scene.chain.split) {
            let (fit, inverse) = (split.own_images.within(extent), scene.space.shortest().recip());
            for (place, &(one, charge)) in self.charged.iter().enumerate() {
                for &(other, other_charge) in &self.charged[..place] {
                    let arm = (self.points[one].position - self.points[other].position) * inverse;
                    moment +=
                        arm.cross(fit.gradient(arm)) * (charge * other_charge * scene.chain.bjerrum_length * inverse);
                }
            }
        }
        flight.pull(sum, moment)
    }

    /// The coefficients of a cubic in the time from now that bounds the rate of the outer partners, the waves and the
    /// own images, for a span. The outer gradients must be at the points.
    #[inline(always)]
    pub fn outer_bound(&mut self, flight: &Flight, span: f64) -> [f64; 4] {
        self.limit_speeds(span);
        let spin = flight.spin.norm();
        let mut bound = [self.own_images.map_or(0.0, |(_, torque)| torque * spin), 0.0, 0.0, 0.0];
        for ((expansion, point), anchor) in self.expansions.iter().zip(&self.points).zip(&self.anchors) {
            let Expansion { gradient, hessian: [xx, yy, zz, xy, xz, yz], limits: [third, jump, kink], .. } = *expansion;
            let Point { position, velocity, acceleration, limits: [speed, bend, jerk] } = *point;
            let [x, y, z, _] = velocity.0;
            let along = Vector([xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z, 0.0]);
            bound[0] += velocity.dot(gradient) + speed * jump;
            bound[1] += velocity.dot(along) + speed * speed * (third * (position - anchor.position).norm() + kink);
            bound[2] += 0.5 * third * speed * speed * speed;
            if bend > 0.0 {
                let (norm, snap) =
                    ((xx * xx + yy * yy + zz * zz + 2.0 * (xy * xy + xz * xz + yz * yz)).sqrt(), jerk * spin);
                bound[1] += acceleration.dot(gradient);
                bound[2] += 0.5 * flight.spin.cross(acceleration).dot(gradient) + 1.5 * acceleration.dot(along);
                bound[3] +=
                    (snap * gradient.norm() + norm * (3.0 * bend * bend + speed * (4.0 * jerk + snap * span))) / 6.0;
            }
        }
        bound
    }

    /// Looks ahead from the points, for a span. The bound may be infinite or not a number.
    pub fn foresee(&mut self, scene: &Scene, span: f64) -> Foresight {
        dispatch!(scene.chain.level, simd => self.foresee_with(simd, scene, span))
    }

    #[inline(always)]
    fn foresee_with<S: Simd>(&mut self, simd: S, scene: &Scene, span: f64) -> Foresight {
        self.limit_speeds(span);
        let [mut rate, mut jump, mut slope, mut third] = [0.0; 4];
        for term in self.terms[..self.used].iter().filter(|term| !term.partners[0].is_empty()) {
            let Point { position, velocity, acceleration, limits: [speed, bend, jerk] } = self.points[term.site];
            let glide = Glide {
                displacement: narrow(position - self.anchors[term.site].position),
                velocity: narrow(velocity),
                acceleration: narrow(acceleration),
                limits: [speed as f32, bend as f32, jerk as f32],
                span: span as f32,
            };
            let sums = pass!(foresee, simd, scene.chain, &self.near, term, &term.partners[0], &glide);
            (rate, jump) = (rate + f64::from(sums[0]), jump + f64::from(sums[1]));
            (slope, third) = (slope + f64::from(sums[2]), third + f64::from(sums[3]));
            match term.force {
                Force::Coulomb(charge) => {
                    let size =
                        2.0 * f64::from(charge.abs()) * scene.chain.largest_charge * term.partners[0].len() as f64;
                    let [force, stiffness] = self.near.jumps;
                    jump += size * force * (speed + span * (bend + 2.0 * speed * speed / self.near.exact_reach));
                    slope += size * (stiffness * speed * speed + force * bend);
                }
                Force::Curves(row) if speed * span > scene.chain.rows[row].longest_stride => third = f64::INFINITY,
                _ => {}
            }
        }
        let terms = &scene.chain.kinds[scene.mover.kind as usize].1.terms;
        if !terms.is_empty() {
            self.gradients.fill(Vector::ZERO);
            for term in terms {
                let growth = term.add::<true>(&self.points, span, scene.smooth(), &mut self.gradients);
                (jump, slope) = (jump + growth.jump, slope + growth.slope);
            }
            for (point, gradient) in self.points.iter().zip(&self.gradients[..self.anchors.len()]) {
                rate += point.velocity.dot(*gradient);
            }
        }
        Foresight { rate, bound: [rate + jump, slope, 0.5 * third] }
    }
}
