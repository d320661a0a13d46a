//! All soft forces on one mover during one chain.
//!
//! Nothing else moves meanwhile, so its partners are gathered once, at the *anchor* where the chain begins. The few
//! *inner* ones and the bonded terms change quickly and are cheap, so they are looked at often. The many *outer* ones
//! and the waves are expanded about the anchor, and summed again only where an event may be.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::bonded::{Point, Smooth};
use super::chain::MergedChain;
use super::kernel::{Charged, LennardJones, NearCoulomb};
use super::passes::{self, Glide, Rim};
use crate::cells::{Basis, Nearby, Partners, Smoothing, Surroundings};
use crate::geometry::{PeriodicBox, Vector};
use crate::potential::{FEW_TERMS, TERMS};
use crate::simd::smaller;
use crate::state::{Flight, Mover, TreeStateHandler, Twist};

/// Where one of the mover's atoms is as its chain begins, and how far from there it can get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub position: Vector,
    pub travel: f64,
}

/// What a field is read from.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub chain: &'a MergedChain,
    pub surroundings: &'a Surroundings,
    pub space: &'a PeriodicBox,
    pub mover: Mover,
    /// The positions from the first atom of the mover's molecule on.
    pub root: &'a [Vector],
}

/// The outer partners' and the waves' energy about one moving atom.
#[derive(Clone, Copy, Debug, Default)]
struct Expansion {
    /// At the position `evaluated`.
    gradient: Vector,
    evaluated: Vector,
    /// At the anchor: xx, yy, zz, xy, xz, yz.
    hessian: [f64; 6],
    /// As [`passes::expand`] gives them.
    limits: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
enum Force {
    /// With the atom's charge, times the Bjerrum length.
    Coulomb(f32),
    /// With the atom's soft type.
    LennardJones(usize),
    Curves(usize),
}

/// One force on one moving atom, with its inner and its outer partners.
#[derive(Clone, Debug)]
struct Term {
    site: usize,
    force: Force,
    rim: Rim,
    partners: [Partners; 2],
}

/// Runs a pass with a term's kernel.
macro_rules! pass {
    ($pass:ident, $simd:expr, $chain:expr, $near:expr, $term:expr, $($argument:expr),*) => {
        match $term.force {
            Force::Coulomb(charge) if $near.has_few_terms => {
                passes::$pass($simd, (Charged::<FEW_TERMS>::new($near, charge), &$term.rim), $($argument),*)
            }
            Force::Coulomb(charge) => passes::$pass($simd, (Charged::<TERMS>::new($near, charge), &$term.rim), $($argument),*),
            Force::LennardJones(row) => match ($chain.rows[row].uniform, &$chain.rows[row].lennard_jones) {
                (Some(kernel), _) => passes::$pass($simd, (kernel, &$term.rim), $($argument),*),
                (_, Some(LennardJones(columns))) => passes::$pass($simd, (LennardJones(columns), &$term.rim), $($argument),*),
                _ => Default::default(),
            },
            Force::Curves(row) => match &$chain.rows[row].curves {
                Some(kernel) => passes::$pass($simd, (kernel, &$term.rim), $($argument),*),
                None => Default::default(),
            },
        }
    };
}

/// The rate of the inner partners and the bonded terms now, and a, b, c such that it stays below a + b t + c t².
#[derive(Clone, Copy, Debug)]
pub struct Foresight {
    pub rate: f64,
    pub bound: [f64; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Field {
    anchors: Vec<Anchor>,
    expansions: Vec<Expansion>,
    /// The mover's atoms where they are being looked at, and then the resting atoms of its bonded terms.
    points: Vec<Point>,
    /// For each moving atom, the highest speed of the present flight.
    top_speeds: Vec<f64>,
    pivot: Vector,
    /// The first `used` ones count. The others keep their memory.
    terms: Vec<Term>,
    used: usize,
    /// The moving atoms that have a charge, with that charge.
    charged: Vec<(usize, f64)>,
    /// The mover's extent in shortest sides, and a bound on the torque from its own images, unless there is none.
    own_images: Option<(f64, f64)>,
    near: NearCoulomb,
    nearby: Nearby,
    candidates: Partners,
    bases: Vec<Basis>,
    derivatives: Vec<[f32; 9]>,
    gradients: Vec<Vector>,
}

#[inline(always)]
fn narrow(vector: Vector) -> [f32; 3] {
    [vector[0] as f32, vector[1] as f32, vector[2] as f32]
}

#[inline(always)]
fn widen(numbers: &[f32]) -> Vector {
    Vector([numbers[0].into(), numbers[1].into(), numbers[2].into(), 0.0])
}

impl<'a> Scene<'a> {
    #[inline(always)]
    pub fn new(
        chain: &'a MergedChain,
        surroundings: &'a Surroundings,
        state: &'a TreeStateHandler,
        mover: Mover,
    ) -> Self {
        Self { chain, surroundings, space: state.space(), mover, root: &state.positions()[mover.first as usize..] }
    }

    #[inline(always)]
    fn smooth(&self) -> Smooth<'_> {
        self.chain.split.as_ref().map(|split| (&split.window, split.reach(self.space)))
    }

    #[inline(always)]
    pub fn leaves(&self) -> &'a [usize] {
        &self.chain.roster().kinds[self.mover.kind as usize].leaves
    }
}

impl Field {
    pub fn anchors(&self) -> &[Anchor] {
        &self.anchors
    }

    /// Gathers the partners of a chain, and expands the outer ones' energy.
    pub fn anchor(&mut self, scene: &Scene, anchors: &[Anchor]) {
        dispatch!(scene.chain.level, simd => self.anchor_with(simd, scene, anchors));
    }

    #[inline(always)]
    fn anchor_with<S: Simd>(&mut self, simd: S, scene: &Scene, anchors: &[Anchor]) {
        let (chain, first) = (scene.chain, scene.mover.first as usize);
        self.anchors.clear();
        self.expansions.clear();
        self.points.clear();
        self.charged.clear();
        for (site, &anchor) in anchors.iter().enumerate() {
            self.anchors.push(anchor);
            self.expansions.push(Expansion { evaluated: anchor.position, ..Expansion::default() });
            self.points.push(Point { position: anchor.position, ..Point::default() });
            if let Some(&charge) = chain.cast.charges.get(first + scene.leaves()[site]).filter(|&&charge| charge != 0.0)
            {
                self.charged.push((site, charge.into()));
            }
        }
        for &atom in &chain.kinds[scene.mover.kind as usize].1.points[anchors.len()..] {
            self.points.push(Point { position: scene.root[atom], ..Point::default() });
        }
        self.top_speeds.resize(anchors.len(), 0.0);
        self.gradients.resize(self.points.len(), Vector::ZERO);
        (self.used, self.own_images) = (0, None);
        if !self.charged.is_empty() {
            self.prepare_coulomb(scene);
            self.sum_waves::<S, 3>(simd, scene);
        }
        for is_coulomb in [true, false] {
            self.gather(simd, scene, is_coulomb);
        }
        for term in &self.terms[..self.used] {
            let expansion = &mut self.expansions[term.site];
            if !term.partners[1].is_empty() {
                let sums =
                    pass!(expand, simd, chain, &self.near, term, &term.partners[1], anchors[term.site].travel as f32);
                expansion.gradient += widen(&sums);
                (0..6).for_each(|entry| expansion.hessian[entry] += f64::from(sums[3 + entry]));
                (0..3).for_each(|entry| expansion.limits[entry] += f64::from(sums[9 + entry]));
            }
            if let Force::Coulomb(charge) = term.force {
                let size = 2.0 * f64::from(charge.abs()) * chain.largest_charge * term.partners[1].len() as f64;
                (0..2).for_each(|order| expansion.limits[1 + order] += size * self.near.jumps[order]);
            }
        }
    }

    #[inline(always)]
    fn prepare_coulomb(&mut self, scene: &Scene) {
        let Some(split) = &scene.chain.split else { return };
        let (reach, side) = (split.reach(scene.space), scene.space.shortest());
        if self.near.exact_reach != reach {
            self.near = NearCoulomb::new(&split.window, reach, scene.chain.inner_share * side);
        }
        let (mut squared, mut products) = (0.0f64, 0.0);
        for (place, &(one, charge)) in self.charged.iter().enumerate() {
            for &(other, other_charge) in &self.charged[..place] {
                squared = squared.max((self.anchors[one].position - self.anchors[other].position).norm_squared());
                products += (charge * other_charge).abs();
            }
        }
        if squared > 0.0 {
            let extent = squared.sqrt() / side;
            let fit = split.own_images.within(extent);
            let torque = products * scene.chain.bjerrum_length * fit.steepest * extent / side;
            self.own_images = (!fit.is_nothing()).then_some((extent, torque));
        }
    }

    /// Adds the terms of the charges, or of the soft potentials.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, scene: &Scene, is_coulomb: bool) {
        let Scene { chain, surroundings, space, mover, root } = *scene;
        let Some(grid) = (if is_coulomb { &surroundings.charged } else { &surroundings.soft }) else { return };
        let (cast, first, near_reach) = (&*chain.cast, mover.first as usize, self.near.exact_reach);
        // An atom's label, and how far its forces reach.
        let part = |atom: usize| match is_coulomb {
            true => Some((cast.charges[first + atom], near_reach)).filter(|&(charge, _)| charge != 0.0),
            false => cast.soft[first + atom].map(|row| {
                let reach = chain.rows[usize::from(row)].reach;
                let corner = || 0.5 * space.lengths().iter().map(|side| side * side).sum::<f64>().sqrt();
                (f32::from_bits(row.into()), if reach.is_finite() { reach } else { corner() })
            }),
        };
        let (kind, within) = (&chain.roster().kinds[mover.kind as usize], &chain.kinds[mover.kind as usize].1);
        let (mut centre, mut count, mut radius) = (Vector::ZERO, 0.0, 0.0f64);
        for (&leaf, anchor) in kind.leaves.iter().zip(&self.anchors) {
            if part(leaf).is_some() {
                (centre, count) = (centre + anchor.position, count + 1.0);
            }
        }
        if count == 0.0 {
            return;
        }
        centre = centre * (1.0 / count);
        for (&leaf, anchor) in kind.leaves.iter().zip(&self.anchors) {
            if let Some((_, reach)) = part(leaf) {
                radius = radius.max(reach + anchor.travel + (anchor.position - centre).norm());
            }
        }
        grid.gather(simd, centre, radius, &mut self.nearby, &mut self.candidates);
        let (common, far) = (self.candidates.len(), 4.0 * radius as f32);
        for (site, &leaf) in kind.leaves.iter().enumerate() {
            let (Some((label, reach)), Anchor { position, travel }) = (part(leaf), self.anchors[site]) else {
                continue;
            };
            if !kind.relatives.is_empty() {
                // The grid hides the relatives from all of the mover. An exception's images still are plain charges.
                let images = (2.0 * (reach + travel) / space.shortest() + 1.0) as usize;
                let mut sink = self.candidates.sink(common, kind.relatives.len() * images.pow(3));
                for (&relative, &is_exception) in kind.relatives.iter().zip(&within.is_exception[site]) {
                    let (Some((label, _)), arm) = (part(relative), root[relative] - position) else { continue };
                    let has_far_images = space.shortest() - arm.norm() > reach + travel;
                    if !is_exception || (is_coulomb && !has_far_images) {
                        space.for_each_image(arm, reach + travel, |image| {
                            if !is_exception || image != arm {
                                let [x, y, z] = narrow(image + position - centre);
                                sink.push([x, y, z, label]);
                            }
                        });
                    }
                }
                sink.close(1e18);
            }
            let (mut forces, mut rim) =
                ([Some(Force::Coulomb(label * chain.bjerrum_length as f32)), None], Rim::default());
            if !is_coulomb {
                let (place, row) = (label.to_bits() as usize, &chain.rows[label.to_bits() as usize]);
                forces = [
                    row.lennard_jones.as_ref().map(|_| Force::LennardJones(place)),
                    row.curves.as_ref().map(|_| Force::Curves(place)),
                ];
                let half = |axis: usize| space.lengths().get(axis).map_or(far, |side| 0.5 * *side as f32);
                rim = Rim { half_box: row.reach.is_infinite().then(|| [half(0), half(1), half(2)]), push: row.push };
            }
            for force in forces.into_iter().flatten() {
                if self.used == self.terms.len() {
                    self.terms.push(Term { site, force, rim, partners: Default::default() });
                }
                let term = &mut self.terms[self.used];
                (term.site, term.force, term.rim, self.used) = (site, force, rim, self.used + 1);
                let (at, distances) = (narrow(position - centre), [travel as f32, far]);
                pass!(sort, simd, chain, &self.near, term, &self.candidates, at, distances, &mut term.partners);
            }
        }
    }

    /// Adds the waves' gradient at the points to the expansions, and with 3 `ORDERS` all the rest.
    #[inline(always)]
    fn sum_waves<S: Simd, const ORDERS: usize>(&mut self, simd: S, scene: &Scene) {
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
