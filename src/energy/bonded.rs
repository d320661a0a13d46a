//! The energies within one molecule, which no image and no change of the volume affects.

use super::terms::EnergyTerms;
use crate::geometry::Vector;
use crate::mixture::{AngleForm, BondForm, PairForm, Species};

/// A hard core or tether counts as broken once it is so by this share, since a collision ends at contact only to within
/// rounding.
pub const WALL_SLACK: f64 = 1e-9;

/// The angle at the second of three points, from 0 to π.
pub fn angle([first, vertex, last]: [Vector; 3]) -> f64 {
    let (one, other) = (first - vertex, last - vertex);
    one.cross(other).norm().atan2(one.dot(other))
}

/// The dihedral angle of four points as IUPAC defines it, from −π to π.
pub fn dihedral([a, b, c, d]: [Vector; 4]) -> f64 {
    let (first, axis, last) = (b - a, c - b, d - c);
    let normal = axis.cross(last);
    (axis.norm() * first.dot(normal)).atan2(first.cross(axis).dot(normal))
}

/// Adds a molecule's bonds, angles, dihedrals and 1-4 terms.
pub fn add_bonded(terms: &mut EnergyTerms, species: &Species, positions: &[Vector], coulomb_constant: f64) {
    let squared = |[one, other]: [usize; 2]| (positions[other] - positions[one]).norm_squared();
    for bond in &species.bonds {
        terms.bond += bond_energy(bond.form, squared(bond.atoms));
    }
    for bend in &species.angles {
        let theta = angle(bend.atoms.map(|atom| positions[atom]));
        terms.angle += match bend.form {
            AngleForm::Harmonic { k, angle } => k * (theta - angle).powi(2),
            AngleForm::Cosine { k } => k * (1.0 + theta.cos()),
        };
    }
    for torsion in &species.dihedrals {
        let phi = dihedral(torsion.atoms.map(|atom| positions[atom]));
        for term in &torsion.terms {
            terms.dihedral += term.k * (1.0 + (f64::from(term.n) * phi - term.phase).cos());
        }
    }
    for exception in &species.exceptions {
        if exception.charge_product != 0.0 {
            terms.coulomb += coulomb_constant * exception.charge_product / squared(exception.atoms).sqrt();
        }
        if let Some((form, factor)) = &exception.soft {
            terms.pair += factor * uncut_energy(form, squared(exception.atoms));
        }
    }
}

fn bond_energy(form: BondForm, squared: f64) -> f64 {
    match form {
        BondForm::Harmonic { k, length } => k * (squared.sqrt() - length).powi(2),
        BondForm::Fene { k, maximum } if squared < maximum * maximum => {
            -0.5 * k * maximum * maximum * (-squared / (maximum * maximum)).ln_1p()
        }
        BondForm::Tether { minimum, maximum }
            if (minimum * (1.0 - WALL_SLACK)..=maximum * (1.0 + WALL_SLACK)).contains(&squared.sqrt()) =>
        {
            0.0
        }
        BondForm::Fene { .. } | BondForm::Tether { .. } => f64::INFINITY,
    }
}

/// The potential of a 1-4 pair. A curve is shifted to 0 at its reach, and stays there.
fn uncut_energy(form: &PairForm, squared: f64) -> f64 {
    match form {
        PairForm::LennardJones { .. } => form.energy_and_slope(squared).0,
        PairForm::Curve(curve) => {
            let end = curve.reach().powi(2);
            curve.energy_and_slope(squared.min(end)).0 - curve.energy_and_slope(end).0
        }
    }
}
