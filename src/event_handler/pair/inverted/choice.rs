//! The choice of the search that suits an invertible potential.

use std::sync::Arc;

use super::bonds::Bonds;
use super::general::Inverted;
use super::hard_cores::HardCores;
use crate::event_handler::handler::EventHandler;
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::potential::{HardDipole, HardSphere, InversePower, LennardJones, PairPotential};

/// The handler of leaf factors whose potential is invertible. `has_cells` tells whether its tagger is one of cells.
pub fn inverted(factor: PairFactor, has_cells: bool) -> Box<dyn EventHandler> {
    /// A loop compiled for one type of potential, if the factor has that type.
    fn compiled<P: PairPotential + Clone>(factor: &PairFactor) -> Option<Box<dyn EventHandler>> {
        Some(Inverted(Arc::new(factor.potential.downcast::<P>()?.clone())).handler(factor.clone()))
    }
    if let Some(diameter) = factor.potential.contact_distance().filter(|_| !factor.charges.contains(&0.0)) {
        return HardCores::new(HardSphere { diameter }, has_cells).handler(factor);
    }
    let is_uniform = factor.common_charge.is_some_and(|charge| charge != 0.0);
    if let Some(bond) = factor.potential.as_spring().filter(|_| is_uniform) {
        return Bonds::new(bond, &factor).handler(factor);
    }
    compiled::<HardDipole>(&factor)
        .or_else(|| compiled::<InversePower>(&factor))
        .or_else(|| compiled::<LennardJones>(&factor))
        .unwrap_or_else(|| Inverted(Arc::clone(&factor.potential)).handler(factor))
}
