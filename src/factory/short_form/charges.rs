//! Charges that could not be sampled, or that do not add up.

use std::collections::BTreeMap;

use super::atoms::Kinds;
use crate::error::Result;
use crate::factory::schema::{Node, warn};
use crate::mixture::{Mixture, Pair, PairForm, Species};

/// A curve keeps two charges apart if it rises to so many kT.
const BARRIER: f64 = 100.0;

/// Refuses opposite charges that can fall onto each other, where the energy has no bottom.
pub fn check_cores(mixture: &Mixture, kinds: &Kinds) -> Result<()> {
    let Some([plus, minus]) = bare_pair(mixture).map(|pair| pair.map(|kind| &kinds.all[kind])) else { return Ok(()) };
    let bare = if plus.node.class != "atom" || plus.lennard_jones.is_some() { minus } else { plus };
    let help = "give both a `diameter`, or `sigma` and `epsilon`";
    Err(bare.node.blame(collapse(plus.name, minus.name)).help(help).into())
}

pub fn collapse(plus: &str, minus: &str) -> String {
    format!("nothing keeps the opposite charges {plus} and {minus} apart, so they would collapse")
}

/// The types of a positive and a negative charge with no core between them.
///
/// A charge may hide in the core of an atom that it is bonded to, as water's hydrogens do.
pub fn bare_pair(mixture: &Mixture) -> Option<[usize; 2]> {
    // For each type of charge with the types that shield it: one species that has it, and in how many molecules.
    let mut shields: BTreeMap<(usize, bool, Vec<usize>), (usize, usize)> = BTreeMap::new();
    for (place, species) in mixture.species.iter().enumerate() {
        let mut own = shields_of(species);
        own.sort_unstable();
        own.dedup();
        own.into_iter().for_each(|shield| shields.entry(shield).or_insert((place, 0)).1 += species.number);
    }
    let of_sign = |wanted: bool| shields.iter().filter(move |((_, is_positive, _), _)| *is_positive == wanted);
    for ((plus, _, around_plus), plus_home) in of_sign(true) {
        for ((minus, _, around_minus), minus_home) in of_sign(false) {
            let species = &mixture.species[plus_home.0];
            let all_excluded = 2 * species.exceptions.len() == species.atoms.len() * (species.atoms.len() - 1);
            let never_meet = plus_home == minus_home && plus_home.1 == 1 && all_excluded;
            let has_core = |&one: &usize| around_minus.iter().any(|&other| repels(mixture.pair(one, other), mixture));
            if !never_meet && !around_plus.iter().any(has_core) {
                return Some([*plus, *minus]);
            }
        }
    }
    None
}

/// For each charged atom, its type, whether it is positive, and the types of itself and of what holds it.
fn shields_of(species: &Species) -> Vec<(usize, bool, Vec<usize>)> {
    let kind = |atom: usize| species.atoms[atom].kind;
    let all = 0..species.atoms.len();
    let own = |atom: usize| if species.shape.is_some() { all.clone().map(kind).collect() } else { vec![kind(atom)] };
    let mut around: Vec<Vec<usize>> = all.clone().map(own).collect();
    for [one, other] in species.bonds.iter().map(|bond| bond.atoms) {
        around[one].push(kind(other));
        around[other].push(kind(one));
    }
    let charged = species.atoms.iter().zip(around).filter(|(atom, _)| atom.charge != 0.0);
    let sorted = charged.map(|(atom, mut around)| {
        around.sort_unstable();
        around.dedup();
        (atom.kind, atom.charge > 0.0, around)
    });
    sorted.collect()
}

fn repels(pair: &Pair, mixture: &Mixture) -> bool {
    pair.diameter > 0.0
        || pair.soft.as_ref().is_some_and(|soft| match &soft.form {
            PairForm::LennardJones { .. } => true,
            PairForm::Curve(curve) => curve.pieces().any(|(_, piece)| mixture.beta() * piece[0] > BARRIER),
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
