//! Taggers: each names the in-states of one tag.

use std::ops::Range;

use crate::cells::{Blocks, Caches, CellLayout, Factor, InStates, Tracked};
use crate::state::{Active, TreeStateHandler};

/// The factors of one type, sorted by the unit that is active. All leaves are named by their place within a root.
#[derive(Clone, Debug)]
pub struct FactorMap {
    /// For each leaf, the factors within its root.
    within: Vec<Vec<Factor>>,
    /// For each leaf, and last for the whole root, the factors with any other root.
    between: Vec<Vec<Factor>>,
}

fn by_leaf(leaves_per_root: usize, factors: &[Factor]) -> Vec<Vec<Factor>> {
    (0..leaves_per_root).map(|leaf| factors.iter().copied().filter(|factor| factor.own == leaf).collect()).collect()
}

/// Each pair from both of its ends, once.
fn both_ways(pairs: &[[usize; 2]]) -> Vec<Factor> {
    let ends = pairs.iter().flat_map(|&[a, b]| [Factor { own: a, other: b }, Factor { own: b, other: a }]);
    std::collections::BTreeSet::from_iter(ends).into_iter().collect()
}

impl FactorMap {
    /// Pair factors, with the lists of [`crate::system::Terms::Pairs`].
    pub fn pairs(leaves_per_root: usize, within: &[[usize; 2]], between: &[[usize; 2]]) -> Self {
        let all = both_ways(between);
        let mut between = by_leaf(leaves_per_root, &all);
        between.push(all);
        Self { within: by_leaf(leaves_per_root, &both_ways(within)), between }
    }

    /// One factor for every two roots, with all their leaves.
    pub fn roots(leaves_per_root: usize) -> Self {
        let between =
            (0..=leaves_per_root).map(|leaf| vec![Factor { own: leaf % leaves_per_root, other: 0 }]).collect();
        Self { within: vec![Vec::new(); leaves_per_root], between }
    }

    /// Three-body factors within a root, with the list of [`crate::system::Terms::Triples`].
    pub fn triples(leaves_per_root: usize, separations: &[[[usize; 2]; 2]]) -> Self {
        let of_leaf = |own: usize| {
            let holding = (0..separations.len()).filter(|&other| separations[other].as_flattened().contains(&own));
            holding.map(|other| Factor { own, other }).collect()
        };
        Self { within: (0..leaves_per_root).map(of_leaf).collect(), between: vec![Vec::new(); leaves_per_root + 1] }
    }
}

/// The part of a tag's factors that one of several processes looks at.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    #[inline(always)]
    fn of(self, length: usize) -> Range<usize> {
        if self.count == 1 {
            0..length
        } else {
            length * self.index / self.count..length * (self.index + 1) / self.count
        }
    }
}

/// The cell taggers hold the place of their cell occupancy among the internal states.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Tagger {
    /// No in-state, the active units, or the active root: a handler reads those from the state itself.
    ActiveUnit,
    FactorTypeMap(FactorMap),
    ExcludedCells(usize),
    SurplusCells(usize),
    /// The cell-veto and the cell-bounding tagger. They name the same factors, and their handlers differ.
    FarCells(usize),
    CellBoundary(usize),
    /// Everything that rests while the mover of a merged chain moves.
    Surroundings,
}

impl Tagger {
    pub fn occupancy(&self) -> Option<usize> {
        match *self {
            Self::ActiveUnit | Self::FactorTypeMap(_) | Self::Surroundings => None,
            Self::ExcludedCells(index)
            | Self::SurplusCells(index)
            | Self::FarCells(index)
            | Self::CellBoundary(index) => Some(index),
        }
    }

    /// Whether the number of in-states grows with the system, and processes can share them.
    pub fn is_shared(&self) -> bool {
        match self {
            Self::FactorTypeMap(map) => map.between.iter().any(|factors| !factors.is_empty()),
            Self::ExcludedCells(_) | Self::SurplusCells(_) => true,
            Self::ActiveUnit | Self::FarCells(_) | Self::CellBoundary(_) | Self::Surroundings => false,
        }
    }

    /// Whether there can be in-states while this leaf of a root is active, or, for one past the last leaf, the root.
    pub(super) fn concerns(&self, leaf: usize, layout: Option<&CellLayout>) -> bool {
        match (self, layout) {
            (Self::FactorTypeMap(map), _) => {
                !map.between[leaf].is_empty() || map.within.get(leaf).is_some_and(|factors| !factors.is_empty())
            }
            (Self::SurplusCells(_) | Self::CellBoundary(_), Some(layout)) if layout.cells.number() == 1 => false,
            (Self::FarCells(_), Some(layout)) if layout.near.len() == layout.cells.number() => false,
            (_, Some(CellLayout { tracked: Tracked::Leaves(tracked), .. })) => tracked.get(leaf) == Some(&true),
            _ => true,
        }
    }

    /// The in-states, unless there are plainly none.
    #[inline(always)]
    pub(super) fn in_states<'a>(
        &'a self,
        state: &TreeStateHandler,
        caches: &'a Caches,
        share: Share,
    ) -> Option<InStates<'a>> {
        let occupancies = &caches.occupancies;
        let units = |units: &'a [u32], blocks: Option<&'a Blocks>| {
            (!units.is_empty())
                .then(|| InStates::Units(&units[share.of(units.len())], blocks.filter(|_| share.count == 1)))
        };
        match *self {
            Self::ActiveUnit => Some(InStates::ActiveUnit),
            Self::Surroundings => caches.surroundings.as_deref().map(InStates::Surroundings),
            Self::FactorTypeMap(ref map) => {
                let leaf = active_place(state);
                let within = map.within.get(leaf).filter(|_| share.index == 0).map_or(&[][..], Vec::as_slice);
                Some(InStates::Factors {
                    within,
                    between: &map.between[leaf],
                    roots: share.of(state.number_of_roots()),
                })
            }
            Self::ExcludedCells(index) => units(occupancies[index].near(), occupancies[index].blocks()),
            Self::SurplusCells(index) => units(occupancies[index].table().surplus(), None),
            Self::FarCells(index) => Some(InStates::FarCells(occupancies[index].table(), &occupancies[index])),
            Self::CellBoundary(index) => Some(InStates::ActiveCell(occupancies[index].table())),
        }
    }
}

/// The place of the active leaf within its root, or one past the last place of any root if the root is active.
#[inline(always)]
pub(super) fn active_place(state: &TreeStateHandler) -> usize {
    match state.active() {
        Active::Leaf(leaf) => leaf - state.active_root_leaves().start,
        Active::Root(_) => state.topology().largest_root(),
    }
}
