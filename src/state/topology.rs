//! Which leaves belong to which root, and what type each leaf has.

use std::ops::Range;
use std::sync::Arc;

/// Some identical roots, such as the molecules of one species.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RootKind {
    pub count: usize,
    /// The type of each leaf of such a root. There is at least one leaf.
    pub leaf_types: Vec<usize>,
}

/// Roots are numbered kind after kind, and leaves root after root. A clone shares all tables with the original.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    number_of_roots: usize,
    largest_root: usize,
    /// With one kind of root, 2⁶³ over its size, rounded up; else 0. To multiply by it is faster than a division, and
    /// than a table that does not stay in the cache.
    reciprocal: u64,
    tables: Arc<Tables>,
}

/// All but the kinds are empty if there is only one kind.
#[derive(Debug, Default, PartialEq, Eq)]
struct Tables {
    kinds: Vec<RootKind>,
    /// For each root its first leaf, and then the number of leaves.
    first_leaves: Vec<u32>,
    /// These two have an entry for each leaf.
    roots: Vec<u32>,
    types: Vec<u32>,
}

impl Topology {
    /// There must be fewer than 2³¹ leaves in all.
    pub fn new(kinds: Vec<RootKind>) -> Self {
        assert!(kinds.iter().all(|kind| !kind.leaf_types.is_empty()), "every root has a leaf");
        let number_of_roots = kinds.iter().map(|kind| kind.count).sum();
        let largest_root = kinds.iter().map(|kind| kind.leaf_types.len()).max().unwrap_or(0);
        let (mut tables, mut reciprocal) = (Tables::default(), 0);
        if kinds.len() == 1 {
            reciprocal = (1u64 << 63).div_ceil(largest_root as u64);
        } else {
            let roots = kinds.iter().flat_map(|kind| std::iter::repeat_n(&kind.leaf_types, kind.count));
            for (root, types) in roots.enumerate() {
                tables.first_leaves.push(tables.roots.len() as u32);
                tables.roots.extend(types.iter().map(|_| root as u32));
                tables.types.extend(types.iter().map(|&leaf_type| leaf_type as u32));
            }
            tables.first_leaves.push(tables.roots.len() as u32);
        }
        Self { number_of_roots, largest_root, reciprocal, tables: Arc::new(Tables { kinds, ..tables }) }
    }

    /// Identical roots, in which a leaf's type is its place.
    pub fn of_equal_roots(count: usize, leaves_per_root: usize) -> Self {
        Self::new(vec![RootKind { count, leaf_types: (0..leaves_per_root).collect() }])
    }

    pub fn kinds(&self) -> &[RootKind] {
        &self.tables.kinds
    }

    #[inline(always)]
    pub fn has_one_kind(&self) -> bool {
        self.reciprocal != 0
    }

    #[inline(always)]
    pub fn number_of_roots(&self) -> usize {
        self.number_of_roots
    }

    pub fn number_of_leaves(&self) -> usize {
        self.first_leaf(self.number_of_roots)
    }

    /// The most leaves that a root has.
    #[inline(always)]
    pub fn largest_root(&self) -> usize {
        self.largest_root
    }

    /// The size of every root, for the components that name a leaf by its place in a root.
    ///
    /// # Panics
    ///
    /// If the roots differ in size. No configuration joins such roots to those components.
    pub fn leaves_per_root(&self) -> usize {
        let are_equal = self.has_one_kind() || self.number_of_leaves() == self.number_of_roots * self.largest_root;
        assert!(are_equal, "this component needs roots of one size");
        self.largest_root
    }

    /// The number of leaves in the roots before this one, which may be one past the last.
    #[inline(always)]
    pub fn first_leaf(&self, root: usize) -> usize {
        if self.has_one_kind() { root * self.largest_root } else { self.tables.first_leaves[root] as usize }
    }

    #[inline(always)]
    pub fn leaves_of(&self, root: usize) -> Range<usize> {
        self.first_leaf(root)..self.first_leaf(root + 1)
    }

    #[inline(always)]
    pub fn root_of(&self, leaf: usize) -> usize {
        if self.has_one_kind() {
            ((u128::from(self.reciprocal) * u128::from(2 * leaf as u64)) >> 64) as usize
        } else {
            self.tables.roots[leaf] as usize
        }
    }

    /// The place of a leaf within its root.
    #[inline(always)]
    pub fn index_in_root(&self, leaf: usize) -> usize {
        leaf - self.first_leaf(self.root_of(leaf))
    }

    #[inline(always)]
    pub fn type_of(&self, leaf: usize) -> usize {
        if self.has_one_kind() {
            self.tables.kinds[0].leaf_types[self.index_in_root(leaf)]
        } else {
            self.tables.types[leaf] as usize
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_are_numbered_root_after_root() {
        let kind = |count: usize, types: &[usize]| RootKind { count, leaf_types: types.to_vec() };
        let mixture = vec![kind(2, &[0, 1, 1]), kind(0, &[5; 4]), kind(3, &[2]), kind(1, &[3, 0])];
        for kinds in [mixture, vec![kind(1000, &[4, 0, 4])], vec![kind(7, &[0])]] {
            let (topology, mut root, mut leaf) = (Topology::new(kinds.clone()), 0, 0);
            for types in kinds.iter().flat_map(|kind| vec![&kind.leaf_types; kind.count]) {
                assert_eq!(topology.leaves_of(root), leaf..leaf + types.len());
                for (place, &leaf_type) in types.iter().enumerate() {
                    let found = (topology.root_of(leaf), topology.index_in_root(leaf), topology.type_of(leaf));
                    assert_eq!(found, (root, place, leaf_type));
                    leaf += 1;
                }
                root += 1;
            }
            assert_eq!((topology.number_of_roots(), topology.number_of_leaves()), (root, leaf));
        }
    }
}
