//! Charges that could not be sampled, or that do not add up.

use std::collections::BTreeMap;

use super::atoms::Kinds;
use crate::error::Result;
use crate::factory::schema::{Node, warn};
use crate::mixture::{BondForm, Mixture, Pair, PairForm, Species};

/// A repulsion keeps two charges apart if it leaves a barrier of so many kT against their attraction.
const BARRIER: f64 = 25.0;

/// A charged atom, with the atoms that go wherever it goes. Its numbers are kept as bits, which can be sorted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Shielded {
    kind: usize,
    charge: u64,
    /// The types of itself and of what holds it, each with its distance from the charge.
    shields: Vec<(usize, u64)>,
}

/// Refuses opposite charges that can fall onto each other, where the energy has no bottom.
pub fn check_cores(mixture: &Mixture, kinds: &Kinds) -> Result<()> {
    let Some([plus, minus]) = bare_pair(mixture).map(|pair| pair.map(|kind| &kinds.all[kind])) else { return Ok(()) };
    let bare = if plus.node.class != "atom" || plus.lennard_jones.is_some() { minus } else { plus };
    let help = "give both a `diameter`, or `sigma` and `epsilon`, or a repulsion that outdoes their attraction";
    Err(bare.node.blame(collapse(plus.name, minus.name)).help(help).into())
}

pub fn collapse(plus: &str, minus: &str) -> String {
    format!("nothing keeps the opposite charges {plus} and {minus} apart, so they would collapse")
}

/// The types of a positive and a negative charge with no core between them.
///
/// A charge may hide in the core of an atom that it is bonded to, as water's hydrogens do.
pub fn bare_pair(mixture: &Mixture) -> Option<[usize; 2]> {
    // For each of these: one species that has it, and in how many molecules.
    let mut homes: BTreeMap<Shielded, (usize, usize)> = BTreeMap::new();
    for (place, species) in mixture.species.iter().enumerate() {
        let mut own = shielded_charges(species);
        own.sort_unstable();
        own.dedup();
        own.into_iter().for_each(|charge| homes.entry(charge).or_insert((place, 0)).1 += species.number);
    }
    let of_sign = |sign: f64| homes.iter().filter(move |(one, _)| sign * f64::from_bits(one.charge) > 0.0);
    for (plus, plus_home) in of_sign(1.0) {
        for (minus, minus_home) in of_sign(-1.0) {
            let species = &mixture.species[plus_home.0];
            let all_excluded = 2 * species.exceptions.len() == species.atoms.len() * (species.atoms.len() - 1);
            let never_meet = plus_home == minus_home && plus_home.1 == 1 && all_excluded;
            let pull = -mixture.coulomb_constant * f64::from_bits(plus.charge) * f64::from_bits(minus.charge);
            let has_core = |&(one, offset): &(usize, u64)| {
                minus.shields.iter().any(|&(other, other_offset)| {
                    let offsets = f64::from_bits(offset) + f64::from_bits(other_offset);
                    keeps_apart(mixture.pair(one, other), offsets, pull, mixture.beta())
                })
            };
            if !never_meet && !plus.shields.iter().any(has_core) {
                return Some([plus.kind, minus.kind]);
            }
        }
    }
    None
}

fn shielded_charges(species: &Species) -> Vec<Shielded> {
    let shield = |atom: usize, distance: f64| (species.atoms[atom].kind, distance.to_bits());
    let own = |atom: usize| match &species.shape {
        Some(shape) => (0..shape.len()).map(|other| shield(other, (shape[other] - shape[atom]).norm())).collect(),
        None => vec![shield(atom, 0.0)],
    };
    let mut around: Vec<Vec<(usize, u64)>> = (0..species.atoms.len()).map(own).collect();
    for bond in &species.bonds {
        let ([one, other], length) = match bond.form {
            BondForm::Harmonic { length, .. } => (bond.atoms, length.abs()),
            BondForm::Fene { maximum, .. } | BondForm::Tether { maximum, .. } => (bond.atoms, maximum),
        };
        around[one].push(shield(other, length));
        around[other].push(shield(one, length));
    }
    let charged = species.atoms.iter().zip(around).filter(|(atom, _)| atom.charge != 0.0);
    let sorted = charged.map(|(atom, mut shields)| {
        // Positive numbers have the order of their bits, so the nearest of each type is kept.
        shields.sort_unstable();
        shields.dedup_by_key(|shield| shield.0);
        Shielded { kind: atom.kind, charge: atom.charge.to_bits(), shields }
    });
    sorted.collect()
}

/// Whether two atoms stop two charges with the energy −`pull`/r, which are closer than they are by `offsets`.
fn keeps_apart(pair: &Pair, offsets: f64, pull: f64, beta: f64) -> bool {
    let has_barrier = |inwards: &mut dyn Iterator<Item = (f64, f64)>| {
        let mut lowest = f64::INFINITY;
        inwards.take_while(|&(distance, _)| distance > offsets).any(|(distance, energy)| {
            let total = energy - pull / (distance - offsets);
            lowest = lowest.min(total);
            beta * (total - lowest) > BARRIER
        })
    };
    pair.diameter > offsets
        || pair.soft.as_ref().is_some_and(|soft| match &soft.form {
            PairForm::LennardJones { sigma, .. } => {
                let distances = (0..400).map(|step| 1.5 * sigma * 0.98f64.powi(step));
                has_barrier(
                    &mut distances.map(|distance| (distance, soft.form.energy_and_slope(distance * distance).0)),
                )
            }
            PairForm::Curve(curve) => {
                let knots: Vec<(f64, f64)> =
                    curve.pieces().map(|(squared, piece)| (squared.sqrt(), piece[0])).collect();
                has_barrier(&mut knots.into_iter().rev())
            }
        })
}

/// The sum of all charges, or 0 if that is only their rounding.
pub fn net_charge(mixture: &Mixture) -> f64 {
    let sum = |of: fn(f64) -> f64| -> f64 {
        let all = mixture.species.iter();
        all.map(|one| one.number as f64 * one.atoms.iter().map(|atom| of(atom.charge)).sum::<f64>()).sum()
    };
    Some(sum(|charge| charge)).filter(|net| net.abs() > 1e-7 * sum(f64::abs)).unwrap_or(0.0)
}

pub fn warn_of_net_charge(system: &Node, mixture: &Mixture) {
    let net = net_charge(mixture);
    if net != 0.0 {
        let message = format!("the box has a net charge of {}, which a uniform background neutralises", net as f32);
        warn(
            &system.blame(message).help("unless that is meant, check each `charge` and `number`, or add counter-ions"),
        );
    }
}
