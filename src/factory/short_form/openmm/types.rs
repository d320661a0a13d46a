//! OpenMM gives each particle its own σ and ε. Here equal ones of one element become a type.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::forces::Nonbonded;
use crate::mixture::{AtomType, Pair, PairForm, Soft, Tail};

struct Kind {
    element: &'static str,
    is_of_water: bool,
    sigma: f64,
    epsilon: f64,
    number: usize,
}

#[derive(Default)]
pub struct Types {
    kinds: Vec<Kind>,
    places: HashMap<(&'static str, bool, [u64; 2]), usize>,
}

impl Types {
    /// Counts a particle, and returns its type. Water has types of its own, so that it has its own distribution functions.
    pub fn add(&mut self, particle: Nonbonded, element: &'static str, is_of_water: bool) -> usize {
        let Nonbonded { sigma, epsilon, .. } = particle;
        let place =
            *self.places.entry((element, is_of_water, [sigma, epsilon].map(f64::to_bits))).or_insert_with(|| {
                self.kinds.push(Kind { element, is_of_water, sigma, epsilon, number: 0 });
                self.kinds.len() - 1
            });
        self.kinds[place].number += 1;
        place
    }

    pub fn count(&self) -> usize {
        self.kinds.len()
    }

    /// `OW` and `HW` for water, else the element or `X`; numbered in the order of the file where that is not enough.
    pub fn named(&self) -> Vec<AtomType> {
        let symbol = |kind: &Kind| {
            let (initial, rest) = kind.element.split_at(kind.element.len().min(1));
            format!("{initial}{}", rest.to_lowercase())
        };
        let stem = |kind: &Kind| match kind.element {
            "" => "X".to_owned(),
            _ if kind.is_of_water => format!("{}W", kind.element),
            _ => symbol(kind),
        };
        let stems: Vec<String> = self.kinds.iter().map(stem).collect();
        let name = |place: usize| {
            let count = |among: &[String]| among.iter().filter(|&other| *other == stems[place]).count();
            if count(&stems) == 1 {
                stems[place].clone()
            } else {
                format!("{}{}", stems[place], count(&stems[..=place]))
            }
        };
        self.kinds
            .iter()
            .enumerate()
            .map(|(place, kind)| AtomType { name: name(place), element: symbol(kind) })
            .collect()
    }

    pub fn pairs(&self, cutoff: f64) -> Vec<Pair> {
        let pair = |(sigma, epsilon): (f64, f64)| {
            let soft = Soft { form: PairForm::LennardJones { sigma, epsilon }, cutoff };
            Pair { soft: (sigma * epsilon > 0.0).then_some(soft), diameter: 0.0 }
        };
        self.kinds.iter().flat_map(|one| self.kinds.iter().map(move |other| pair(mixed(one, other)))).collect()
    }

    /// OpenMM's dispersion correction. It averages over the N (N + 1)/2 pairs that include a particle with itself, and
    /// multiplies that by N²/2.
    pub fn tail(&self, cutoff: f64) -> Tail {
        let (mut repulsion, mut attraction) = (0.0, 0.0);
        for (place, one) in self.kinds.iter().enumerate() {
            let (number, earlier) = (one.number as f64, self.kinds[..place].iter());
            let unequal = earlier.map(|other| (number * other.number as f64, other));
            for (pairs, other) in unequal.chain([(0.5 * number * (number + 1.0), one)]) {
                let (sigma, epsilon) = mixed(one, other);
                repulsion += pairs * epsilon * (sigma / cutoff).powi(12);
                attraction += pairs * epsilon * (sigma / cutoff).powi(6);
            }
        }
        let all = self.kinds.iter().map(|kind| kind.number).sum::<usize>() as f64;
        let factor = 16.0 * PI * cutoff.powi(3) * all / (all + 1.0);
        Tail {
            energy: factor * (repulsion / 9.0 - attraction / 3.0),
            pressure: factor * (4.0 * repulsion / 9.0 - 2.0 * attraction / 3.0),
        }
    }
}

/// σ and ε by the rule of Lorentz and Berthelot.
fn mixed(one: &Kind, other: &Kind) -> (f64, f64) {
    (0.5 * (one.sigma + other.sigma), (one.epsilon * other.epsilon).sqrt())
}
