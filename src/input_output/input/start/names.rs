//! Whether a start file's atoms are those of the mixture, as far as their names tell.
//!
//! Programs name atoms in many ways, so a name is wrong only if it plainly belongs to another atom of the mixture.

use std::collections::HashSet;

use super::frame::StartAtom;
use crate::mixture::{Atom, Mixture};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    None,
    Initial,
    Element,
    Name,
}

/// Compares the names of one file with one mixture, each different pair once.
pub struct Names<'a> {
    mixture: &'a Mixture,
    /// A file with one name for all atoms says nothing of their order.
    are_telling: bool,
    passed: HashSet<(&'a str, usize)>,
}

impl<'a> Names<'a> {
    pub fn new(mixture: &'a Mixture, atoms: &[StartAtom]) -> Self {
        Self { mixture, are_telling: atoms.iter().any(|atom| atom.name != atoms[0].name), passed: HashSet::new() }
    }

    pub fn is_misplaced(&mut self, found: &'a StartAtom, expected: &Atom) -> bool {
        let likeness = self.likeness(found, expected);
        if !self.are_telling || likeness >= Likeness::Element || !self.passed.insert((&found.name, expected.kind)) {
            return false;
        }
        let mut others = self.mixture.species.iter().flat_map(|species| &species.atoms);
        let least = if likeness == Likeness::None { Likeness::Element } else { Likeness::Name };
        others.any(|other| other.kind != expected.kind && self.likeness(found, other) >= least)
    }

    fn likeness(&self, found: &StartAtom, atom: &Atom) -> Likeness {
        let kind = &self.mixture.types[atom.kind];
        let stem = letters(&found.name);
        let element = if kind.element.is_empty() { kind.name.trim_end_matches(['+', '-']) } else { &kind.element };
        let is_element = match found.element {
            Some(given) => given.eq_ignore_ascii_case(element),
            None if kind.element.is_empty() => stem.eq_ignore_ascii_case(element),
            None => stem.get(..element.len()).is_some_and(|start| start.eq_ignore_ascii_case(element)),
        };
        let initial = |name: &str| letters(name).bytes().next().map(|letter| letter.to_ascii_uppercase());
        let labels = [&atom.name, &kind.name];
        if labels.iter().any(|label| label.eq_ignore_ascii_case(&found.name)) {
            Likeness::Name
        } else if is_element {
            Likeness::Element
        } else if !stem.is_empty() && labels.iter().any(|label| initial(label) == initial(stem)) {
            Likeness::Initial
        } else {
            Likeness::None
        }
    }
}

/// The first run of letters: HB of 1HB2.
fn letters(name: &str) -> &str {
    name.split(|letter: char| !letter.is_ascii_alphabetic()).find(|run| !run.is_empty()).unwrap_or_default()
}
