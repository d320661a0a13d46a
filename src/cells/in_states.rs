//! What a tagger hands to its event handler: borrowed views that name factors, and copy nothing.

use std::ops::Range;

use super::blocks::{Blocks, Record};
use super::merged::Surroundings;
use super::table::CellTable;
use crate::audit::{Audited, same_partners};
use crate::state::TreeStateHandler;

/// A factor of a moving leaf, by places within roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Factor {
    /// The moving leaf.
    pub own: usize,
    /// The partner leaf; 0 for a whole root; or, for three leaves, the factor's place in its list.
    pub other: usize,
}

/// Fetches ahead what the next leg would read first. It affects only the speed.
pub trait Lookahead: std::fmt::Debug {
    /// Announces that a leaf may move next. A number that names no leaf is ignored.
    fn announce(&self, state: &TreeStateHandler, compact_positions: &[Record], leaf: usize);
}

/// All in-states of one tag.
#[derive(Clone, Debug)]
pub enum InStates<'a> {
    /// Only the active unit, if anything.
    ActiveUnit,
    /// Factors within the active root, and factors with each of these other roots.
    Factors { within: &'a [Factor], between: &'a [Factor], roots: Range<usize> },
    /// The active unit with each of these units, which may include itself. A unit is named by its first leaf. If they
    /// are single leaves, their compact positions may come with them.
    Units(&'a [u32], Option<&'a Blocks>),
    /// The active unit with each occupant of the cells that are not near.
    FarCells(&'a CellTable, &'a dyn Lookahead),
    /// The active unit's cell.
    ActiveCell(&'a CellTable),
    /// The mover of a merged chain with everything that rests.
    Surroundings(&'a Surroundings),
}

impl InStates<'_> {
    /// For factors of whole roots, the number of roots that are listed. The active one may be among them.
    #[inline(always)]
    pub fn roots(&self) -> usize {
        match self {
            Self::Factors { roots, .. } => roots.len(),
            Self::Units(units, _) => units.len(),
            Self::ActiveUnit | Self::FarCells(..) | Self::ActiveCell(_) | Self::Surroundings(_) => 0,
        }
    }

    /// The pairs of [`Self::for_each_pair`], found in the plainest way.
    pub fn pairs(&self, state: &TreeStateHandler, within_roots: bool) -> Vec<[usize; 2]> {
        let pair = |factor: &Factor, root: usize| {
            [state.active_root_leaves().start + factor.own, state.leaves_of(root).start + factor.other]
        };
        match self {
            Self::Factors { within, between, roots } => {
                let others = roots.clone().filter(|&root| root != state.active_root());
                let between = others.flat_map(|root| between.iter().map(move |factor| pair(factor, root)));
                within.iter().map(|factor| pair(factor, state.active_root())).chain(between).collect()
            }
            Self::Units(units, _) => {
                let is_own = |unit: usize| {
                    state.moving().contains(&unit) || (!within_roots && state.root_of(unit) == state.active_root())
                };
                let units = units.iter().map(|&unit| unit as usize);
                units.filter(|&unit| !is_own(unit)).map(|unit| [state.active_leaf(), unit]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Holds the targets of [`Self::for_each_pair`] against those of [`Self::pairs`].
    pub fn audit(&self, state: &TreeStateHandler, within_roots: bool) -> Audited {
        let mut visited = Vec::new();
        self.for_each_pair(state, within_roots, |_, target| visited.push(target as u32));
        let wanted = self.pairs(state, within_roots).into_iter().map(|[_, target]| target as u32);
        same_partners("the loop over the factors", visited, wanted.collect())
    }

    /// Visits each listed pair of a moving leaf and its target. Pairs within a root are left out of
    /// [`InStates::Units`] unless `within_roots` is set.
    #[inline(always)]
    pub fn for_each_pair(&self, state: &TreeStateHandler, within_roots: bool, mut visit: impl FnMut(usize, usize)) {
        let own = state.active_root_leaves();
        match self {
            Self::Factors { within, between, roots } => {
                for factor in *within {
                    visit(own.start + factor.own, own.start + factor.other);
                }
                if !between.is_empty() {
                    // Counting past the active root avoids a branch that depends on which one it is.
                    let skipped = if roots.contains(&state.active_root()) { state.active_root() } else { usize::MAX };
                    for index in roots.start..roots.end - usize::from(skipped != usize::MAX) {
                        let first = state.topology().first_leaf(index + usize::from(index >= skipped));
                        for factor in *between {
                            visit(own.start + factor.own, first + factor.other);
                        }
                    }
                }
            }
            Self::Units(units, _) => {
                let skipped = if within_roots { state.moving() } else { own };
                for &unit in *units {
                    if (unit as usize).wrapping_sub(skipped.start) >= skipped.len() {
                        visit(state.active_leaf(), unit as usize);
                    }
                }
            }
            Self::ActiveUnit | Self::FarCells(..) | Self::ActiveCell(_) | Self::Surroundings(_) => {}
        }
    }
}
