//! How a field is set up as a chain begins.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::bonded::Point;
use super::field::{Expansion, Field};
use super::kernel::NearCoulomb;
use super::passes::Rim;
use super::scene::{Anchor, Scene};
use super::term::{Force, Term, narrow, pass, widen};
use crate::cells::Smoothing;
use crate::geometry::Vector;

impl Field {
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
            let torque = products * scene.chain.bjerrum_length * fit.steepest(extent) * extent / side;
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
}
