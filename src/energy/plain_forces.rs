//! The gradient of the sampled energy at one atom, by the textbook's sums. The audit holds the chain to it.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};
use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::bonded::{angle, dihedral};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{AngleForm, BondForm, Mixture, PairForm, Species};

/// Both Ewald sums end where their Gaussians have fallen to exp(−x²) for this x, which is 4 × 10⁻⁹.
const DECAY: f64 = 4.4;
/// With N charges, the real sum holds this many times √N of them. The two sums then take about equally long.
const BALANCE: f64 = 25.0;

/// The gradient with respect to one atom's position. Hard cores and tethers add nothing to it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AtomGradient {
    /// With the 1-4 terms of the charges.
    pub coulomb: Vector,
    pub other: Vector,
}

/// It is quick if few atoms move from one call to the next, and the box stays.
#[derive(Clone, Debug)]
pub struct PlainForces {
    mixture: Arc<Mixture>,
    kinds: Vec<usize>,
    charges: Vec<f64>,
    /// For each type, the longest cutoff of its pair potentials.
    cutoffs: Vec<f64>,
    ewald: Option<Ewald>,
}

/// Ewald's split for one box, with the structure factor of some positions.
#[derive(Clone, Debug)]
struct Ewald {
    space: PeriodicBox,
    alpha: f64,
    /// The largest wave number along each axis.
    highest: [i32; 3],
    /// Of each two opposite modes one, or both if x is 0: the wave numbers along x and y, and the largest along z.
    rows: Vec<[i32; 3]>,
    /// Mode after mode in the rows, with z rising.
    weights: Vec<f64>,
    structure_factor: Vec<Complex64>,
    positions: Vec<Vector>,
}

impl PlainForces {
    pub fn new(mixture: Arc<Mixture>) -> Self {
        let longest = |kind: usize| {
            let potentials = (0..mixture.types.len()).filter_map(|other| mixture.pair(kind, other).soft.as_ref());
            potentials.map(|soft| soft.cutoff).fold(0.0, f64::max)
        };
        Self {
            kinds: mixture.atoms().map(|atom| atom.kind).collect(),
            charges: mixture.atoms().map(|atom| atom.charge).collect(),
            cutoffs: (0..mixture.types.len()).map(longest).collect(),
            ewald: None,
            mixture,
        }
    }

    pub fn gradient(&mut self, space: &PeriodicBox, positions: &[Vector], leaf: usize) -> AtomGradient {
        let (mixture, charge, kind) = (&*self.mixture, self.charges[leaf], self.kinds[leaf]);
        let (species, first) = molecule_of(mixture, leaf);
        let (atom, own) = (leaf - first, first..first + species.atoms.len());
        let mut gradient = inner_gradient(species, &positions[own.clone()], atom);
        let (mut alpha, mut radius) = (0.0, 0.0);
        if charge != 0.0 {
            self.ewald.take_if(|ewald| ewald.space != *space);
            let ewald = self.ewald.get_or_insert_with(|| Ewald::new(space, &self.charges));
            ewald.follow(positions, &self.charges);
            gradient.coulomb += ewald.potential_gradient(positions[leaf]) * charge;
            (alpha, radius) = (ewald.alpha, DECAY / ewald.alpha);
        }
        let reach = self.cutoffs[kind].max(radius);
        for (other, &position) in positions.iter().enumerate() {
            let plain = positions[leaf] - position;
            let nearest = space.nearest_image(plain);
            let squared = nearest.norm_squared();
            if other == leaf || (squared >= reach * reach && !own.contains(&other)) {
                continue;
            }
            let excepted = own.contains(&other) && species.exception(atom, other - first).is_some();
            let soft = mixture.pair(kind, self.kinds[other]).soft.as_ref();
            if let Some(soft) = soft.filter(|soft| !excepted && squared < soft.cutoff * soft.cutoff) {
                gradient.other += nearest * soft.form.energy_and_slope(squared).1;
            }
            let product = charge * self.charges[other];
            // Excepted charges at one point exert no force on each other.
            if product != 0.0 && !(excepted && squared == 0.0) {
                if squared < radius * radius {
                    let x = alpha * squared.sqrt();
                    let screening = libm::erfc(x) + FRAC_2_SQRT_PI * x * (-x * x).exp();
                    gradient.coulomb -= nearest * (product * screening / (squared * squared.sqrt()));
                }
                if excepted {
                    gradient.coulomb += plain * (product / plain.norm().powi(3));
                }
            }
        }
        AtomGradient { coulomb: gradient.coulomb * mixture.coulomb_constant, ..gradient }
    }
}

/// A leaf's species, and the first leaf of its molecule.
fn molecule_of(mixture: &Mixture, leaf: usize) -> (&Species, usize) {
    let mut rest = leaf;
    for species in &mixture.species {
        if rest < species.number * species.atoms.len() {
            return (species, leaf - rest % species.atoms.len());
        }
        rest -= species.number * species.atoms.len();
    }
    unreachable!("the mixture has no leaf {leaf}")
}

/// From a molecule's bonds, angles, dihedrals and 1-4 terms, without the Coulomb constant.
fn inner_gradient(species: &Species, positions: &[Vector], atom: usize) -> AtomGradient {
    let mut gradient = AtomGradient::default();
    let place = |atoms: &[usize]| atoms.iter().position(|&each| each == atom);
    let from_partner = |atoms: [usize; 2]| place(&atoms).map(|own| positions[atom] - positions[atoms[1 - own]]);
    for (bond, arm) in species.bonds.iter().filter_map(|bond| Some((bond, from_partner(bond.atoms)?))) {
        gradient.other += arm
            * match bond.form {
                BondForm::Harmonic { k, length } => 2.0 * k * (1.0 - length / arm.norm()),
                BondForm::Fene { k, maximum } => k / (1.0 - arm.norm_squared() / (maximum * maximum)),
                BondForm::Tether { .. } => 0.0,
            };
    }
    for (exception, arm) in species.exceptions.iter().filter_map(|each| Some((each, from_partner(each.atoms)?))) {
        if exception.charge_product != 0.0 {
            gradient.coulomb -= arm * (exception.charge_product / arm.norm().powi(3));
        }
        match &exception.soft {
            Some((PairForm::Curve(curve), _)) if arm.norm() >= curve.reach() => {}
            Some((form, factor)) => gradient.other += arm * (factor * form.energy_and_slope(arm.norm_squared()).1),
            None => {}
        }
    }
    for (bend, own) in species.angles.iter().filter_map(|bend| Some((bend, place(&bend.atoms)?))) {
        let points = bend.atoms.map(|atom| positions[atom]);
        let derivative = match bend.form {
            AngleForm::Harmonic { k, angle: rest } => 2.0 * k * (angle(points) - rest),
            AngleForm::Cosine { k } => -k * angle(points).sin(),
        };
        gradient.other += angle_gradients(points)[own] * derivative;
    }
    for (torsion, own) in species.dihedrals.iter().filter_map(|torsion| Some((torsion, place(&torsion.atoms)?))) {
        let points = torsion.atoms.map(|atom| positions[atom]);
        for term in &torsion.terms {
            let derivative = -term.k * f64::from(term.n) * (f64::from(term.n) * dihedral(points) - term.phase).sin();
            gradient.other += dihedral_gradients(points)[own] * derivative;
        }
    }
    gradient
}

/// They are taken as 0 for a straight angle, which has no plane.
fn angle_gradients([first, vertex, last]: [Vector; 3]) -> [Vector; 3] {
    let (one, other) = (first - vertex, last - vertex);
    let normal = one.cross(other);
    let normal = if normal.norm() > 0.0 { normal * normal.norm().recip() } else { Vector::ZERO };
    let ends = [one.cross(normal) * one.norm_squared().recip(), normal.cross(other) * other.norm_squared().recip()];
    [ends[0], -ends[0] - ends[1], ends[1]]
}

/// After Blondel and Karplus, J. Comput. Chem. 17, 1132.
fn dihedral_gradients([a, b, c, d]: [Vector; 4]) -> [Vector; 4] {
    let (first, axis, last) = (b - a, c - b, d - c);
    let (front, back) = (first.cross(axis), axis.cross(last));
    let (start, end) = (front * (-axis.norm() / front.norm_squared()), back * (axis.norm() / back.norm_squared()));
    let passed = (end * last.dot(axis) - start * first.dot(axis)) * axis.norm_squared().recip();
    [start, passed - start, -passed - end, end]
}

impl Ewald {
    fn new(space: &PeriodicBox, charges: &[f64]) -> Self {
        let count = charges.iter().filter(|&&charge| charge != 0.0).count() as f64;
        let radius = (0.75 / PI * space.volume() * BALANCE / count.sqrt()).cbrt().min(0.5 * space.shortest());
        let (alpha, units) = (DECAY / radius, *space.inverse_lengths() * TAU);
        let limit = 2.0 * alpha * DECAY;
        let highest = [0, 1, 2].map(|axis| (limit / units[axis]) as i32);
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        for (x, y) in (0..=highest[0]).flat_map(|x| (-highest[1]..=highest[1]).map(move |y| (x, y))) {
            let planar = (f64::from(x) * units[0]).powi(2) + (f64::from(y) * units[1]).powi(2);
            if planar < limit * limit {
                let top = (((limit * limit - planar).sqrt() / units[2]) as i32).min(highest[2]);
                let factor = if x == 0 { 4.0 } else { 8.0 } * PI / space.volume();
                rows.push([x, y, top]);
                weights.extend((-top..=top).map(|z| planar + (f64::from(z) * units[2]).powi(2)).map(|squared| {
                    if squared > 0.0 { factor * (-squared / (4.0 * alpha * alpha)).exp() / squared } else { 0.0 }
                }));
            }
        }
        let structure_factor = vec![Complex64::ZERO; weights.len()];
        Self { space: *space, alpha, highest, rows, weights, structure_factor, positions: Vec::new() }
    }

    /// Brings the structure factor up to date.
    fn follow(&mut self, positions: &[Vector], charges: &[f64]) {
        let is_known = !self.positions.is_empty();
        self.positions.resize(positions.len(), Vector::ZERO);
        for (leaf, (&position, &charge)) in positions.iter().zip(charges).enumerate() {
            if charge != 0.0 && !(is_known && position == self.positions[leaf]) {
                if is_known {
                    self.add(self.positions[leaf], -charge);
                }
                self.add(position, charge);
                self.positions[leaf] = position;
            }
        }
    }

    /// For each axis, exp(ikx) for the wave numbers from the lowest to the highest.
    fn waves(&self, position: Vector) -> [Vec<Complex64>; 3] {
        [0, 1, 2].map(|axis| {
            let step = Complex64::cis(TAU * position[axis] * self.space.inverse_lengths()[axis]);
            let waves = std::iter::successors(Some(step.conj().powi(self.highest[axis])), |wave| Some(wave * step));
            waves.take(2 * self.highest[axis] as usize + 1).collect()
        })
    }

    fn add(&mut self, position: Vector, charge: f64) {
        let ([xs, ys, zs], [hx, hy, hz], mut start) = (self.waves(position), self.highest, 0);
        for &[x, y, top] in &self.rows {
            let planar = xs[(hx + x) as usize] * ys[(hy + y) as usize] * charge;
            let line = &zs[(hz - top) as usize..=(hz + top) as usize];
            self.structure_factor[start..].iter_mut().zip(line).for_each(|(sum, wave)| *sum += planar * wave);
            start += line.len();
        }
    }

    /// The gradient of the modes' electric potential.
    fn potential_gradient(&self, position: Vector) -> Vector {
        let ([xs, ys, zs], [hx, hy, hz]) = (self.waves(position), self.highest);
        let (mut gradient, mut modes) = (Vector::ZERO, self.weights.iter().zip(&self.structure_factor));
        for &[x, y, top] in &self.rows {
            let planar = xs[(hx + x) as usize] * ys[(hy + y) as usize];
            let (mut sum, mut moment) = (0.0, 0.0);
            for (z, (weight, factor)) in (-top..top + 1).zip(&mut modes) {
                let part = weight * (planar * zs[(hz + z) as usize] * factor.conj()).im;
                sum += part;
                moment += part * f64::from(z);
            }
            gradient -= Vector([sum * f64::from(x), sum * f64::from(y), moment, 0.0]);
        }
        gradient.times(*self.space.inverse_lengths()) * TAU
    }
}
