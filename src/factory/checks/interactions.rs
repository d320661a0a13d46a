//! The energy that the tags sample, each term once.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::{Faults, Result};
use crate::factory::build::factors::Factors;
use crate::factory::build::{Tag, entering_root_mode};
use crate::factory::schema::warn;
use crate::geometry::Vector;
use crate::potential::Core;
use crate::state::Mode;
use crate::system::{Interaction, System, Terms};

/// One term for each root or pair of roots, apart from its potential and charges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    Within([usize; 2]),
    Between([usize; 2]),
    Triple([[usize; 2]; 2]),
}

/// The tags of one interaction in one mode. The first stands for all.
pub struct Group<'a> {
    pub tags: Vec<&'a Tag<'a>>,
    pub factors: &'a Factors<'a>,
}

impl Group<'_> {
    fn terms(&self) -> Vec<Term> {
        match &self.factors.terms {
            Terms::Triples { separations, .. } => separations.iter().copied().map(Term::Triple).collect(),
            Terms::Pairs { charges, within, between, .. } => {
                let acts = |&[own, other]: &[usize; 2]| charges[own] * charges[other] != 0.0;
                let between = between.iter().copied().filter(acts).map(Term::Between);
                within.iter().copied().filter(acts).map(Term::Within).chain(between).collect()
            }
        }
    }

    /// The words that the names of its tags start with, such as `coulomb` for `coulomb_nearby` and `coulomb_surplus`.
    fn stem(&self) -> String {
        let is_shared =
            |&(place, word): &(usize, &str)| self.tags.iter().all(|tag| tag.name.split('_').nth(place) == Some(word));
        let words: Vec<&str> =
            self.tags[0].name.split('_').enumerate().take_while(is_shared).map(|(_, word)| word).collect();
        words.join("_")
    }

    /// Its tag's name, or for an interaction in cells the stem of its parts, or else its potential.
    fn name(&self) -> String {
        let (stem, potential) = (self.stem(), self.factors.potential.alias.as_str());
        let names_one_part = self.tags.len() == 1 && self.tags[0].cells().is_some();
        if stem.is_empty() || names_one_part { potential.trim_end_matches("_potential").to_owned() } else { stem }
    }
}

/// The interactions of a mode. The tags of one cell system, potential and charge are one.
pub fn groups<'a>(tags: &'a [Tag<'a>], mode: Mode) -> Vec<Group<'a>> {
    let mut groups: Vec<Group> = Vec::new();
    for (tag, factors) in
        tags.iter().filter_map(|tag| Some((tag, tag.factors()?))).filter(|(_, factors)| factors.recipe.mode == mode)
    {
        let is_same = |group: &&mut Group| {
            tag.cells().is_some()
                && group.tags[0].cells() == tag.cells()
                && group.factors.physics() == factors.physics()
        };
        match groups.iter_mut().find(is_same) {
            Some(group) => group.tags.push(tag),
            None => groups.push(Group { tags: vec![tag], factors }),
        }
    }
    groups
}

/// The interactions of leaf mode, in the order of its groups, and then their cores. Root mode must have the same terms between roots.
pub fn derive(tags: &[Tag], system: &System) -> Result<Vec<Interaction>> {
    let mut faults = Faults::default();
    let (leaf_groups, root_groups) = (groups(tags, Mode::Leaf), groups(tags, Mode::Root));
    let (of_leaves, of_roots) = (owners(&leaf_groups, &mut faults), owners(&root_groups, &mut faults));
    if entering_root_mode(tags).is_some() {
        for (own, other, mode) in [(&of_leaves, &of_roots, "root"), (&of_roots, &of_leaves, "leaf")] {
            for (_, tag) in own.iter().filter(|(key, _)| matches!(key.1, Term::Between(_)) && !other.contains_key(key))
            {
                let message = format!(
                    "the two modes sample different energies: `{}` has terms that no tag of {mode} mode has",
                    tag.name
                );
                let help = "each mode needs a tag with the same potential, charge and factors between roots";
                faults.push(tag.tagger.blame(message).help(help));
            }
        }
    }
    check_cores(&leaf_groups, &mut faults);
    faults.finish()?;
    if let Some(group) = leaf_groups.iter().find(|group| collapses(group, &leaf_groups, system)) {
        let tag = group.tags[0];
        let message =
            format!("`{}` attracts without limit, so the particles will collapse and the run will stall", tag.name);
        warn(&tag.tagger.blame(message).help("add a repulsion or a hard core between the roots"));
    }
    let names: Vec<String> = leaf_groups.iter().map(Group::name).collect();
    let interaction = |(group, name): (&Group, &String)| {
        let is_clear = names.iter().filter(|other| *other == name).count() == 1;
        Interaction {
            name: if is_clear { name } else { group.tags[0].name }.to_owned(),
            terms: group.factors.terms.clone(),
        }
    };
    let core = |group: &Group| {
        let (node, Core { potential, leaf }) = group.factors.core?;
        let (potential, charges) = (Arc::new(potential), vec![1.0; system.leaves_per_root()]);
        let terms = Terms::Pairs { potential, charges, within: Vec::new(), between: vec![[leaf; 2]] };
        Some(Interaction { name: node.alias.trim_end_matches("_potential").to_owned(), terms })
    };
    Ok(leaf_groups.iter().zip(&names).map(interaction).chain(leaf_groups.iter().filter_map(core)).collect())
}

/// A core must not be another tag's term too.
fn check_cores(groups: &[Group], faults: &mut Faults) {
    for (place, group) in groups.iter().enumerate() {
        let Some((node, Core { leaf, .. })) = group.factors.core else { continue };
        let repeats = |&(other_place, other): &(usize, &Group)| {
            let is_core =
                other.factors.core.is_some_and(|(its, core)| its.identity() == node.identity() && core.leaf == leaf);
            let is_term = other.factors.potential.identity() == node.identity()
                && other.terms().contains(&Term::Between([leaf; 2]));
            is_term || is_core && other_place < place
        };
        if let Some((_, other)) = groups.iter().enumerate().find(repeats) {
            let message = format!("`{}` holds the terms of this core too, which doubles them", other.tags[0].name);
            faults.push(
                group.tags[0]
                    .handler()
                    .fault("core_potential", message)
                    .help("remove the core, or the tags of that potential"),
            );
        }
    }
}

/// Whether an interaction pulls leaves of two roots onto each other, with no short-range force that could part them.
fn collapses(group: &Group, all: &[Group], system: &System) -> bool {
    let Terms::Pairs { potential, charges, between, .. } = &group.factors.terms else { return false };
    let energy = |fraction: f64| system.beta * potential.energy(Vector::along(0, fraction * system.space.shortest()));
    let descent = energy(1e-6) - energy(1e-5);
    let could_part = |other: &Group| {
        !std::ptr::eq(other, group)
            && !other.factors.is_coulomb()
            && other.terms().iter().any(|term| matches!(term, Term::Between(_)))
    };
    system.number_of_roots() > 1
        && !potential.is_hard()
        && group.factors.core.is_none()
        && between.iter().any(|&[own, other]| charges[own] * charges[other] * descent < -100.0)
        && !all.iter().any(could_part)
}

/// The tag of each term, by its potential and charges too. A term with two tags is a fault.
fn owners<'a>(groups: &[Group<'a>], faults: &mut Faults) -> BTreeMap<(std::rc::Rc<str>, Term), &'a Tag<'a>> {
    let mut owners = BTreeMap::new();
    for group in groups {
        let (tag, physics) = (group.tags[0], std::rc::Rc::<str>::from(group.factors.physics()));
        for term in group.terms() {
            if let Some(other) = owners.insert((physics.clone(), term), tag) {
                let message = format!("`{}` and `{}` hold the same terms, which doubles them", other.name, tag.name);
                faults.push(tag.tagger.blame(message).help("remove one of them, or give them different factors"));
            }
        }
    }
    owners
}
