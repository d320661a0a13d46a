//! Cell occupancies as the configuration lists them.

use crate::error::{Faults, Result};
use crate::factory::schema::{Node, charge, distinct_children};
use crate::system::System;

pub struct Occupancy<'a> {
    pub node: &'a Node,
    /// For each leaf of a root, whether it takes part.
    pub tracked: Vec<bool>,
}

pub fn read_occupancies<'a>(activator: &'a Node, system: &System) -> Result<Vec<Occupancy<'a>>> {
    Faults::all(distinct_children(activator, "internal_states")?.into_iter().map(|node| {
        let tracked = match charge(node, system)? {
            Some(charge) => charge.values.iter().map(|&value| value != 0.0).collect(),
            None => vec![true; system.leaves_per_root()],
        };
        if !tracked.contains(&true) {
            return node.refuse(
                "charge",
                "this charge is zero on every leaf, so the cells track nothing",
                "name another",
            );
        }
        Ok(Occupancy { node, tracked })
    }))
}
