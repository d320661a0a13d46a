//! One force on one moving atom, and the way from it to its kernel.

use super::passes::Rim;
use crate::cells::Partners;
use crate::geometry::Vector;

#[derive(Clone, Copy, Debug)]
pub enum Force {
    /// With the atom's charge, times the Bjerrum length.
    Coulomb(f32),
    /// With the atom's soft type.
    LennardJones(usize),
    Curves(usize),
}

/// One force on one moving atom, with its inner and its outer partners.
#[derive(Clone, Debug)]
pub struct Term {
    pub site: usize,
    pub force: Force,
    pub rim: Rim,
    pub partners: [Partners; 2],
}

/// Runs a pass with a term's kernel.
macro_rules! pass {
    ($pass:ident, $simd:expr, $chain:expr, $near:expr, $term:expr, $($argument:expr),*) => {{
        use $crate::event_handler::merged::kernel::{Charged, LennardJones};
        use $crate::event_handler::merged::passes;
        use $crate::potential::{FEW_TERMS, TERMS};
        match $term.force {
            Force::Coulomb(charge) if $near.has_few_terms => {
                passes::$pass($simd, (Charged::<FEW_TERMS>::new($near, charge), &$term.rim), $($argument),*)
            }
            Force::Coulomb(charge) => passes::$pass($simd, (Charged::<TERMS>::new($near, charge), &$term.rim), $($argument),*),
            Force::LennardJones(row) => match ($chain.rows[row].uniform, &$chain.rows[row].lennard_jones) {
                (Some(kernel), _) => passes::$pass($simd, (kernel, &$term.rim), $($argument),*),
                (_, Some(LennardJones(columns))) => passes::$pass($simd, (LennardJones(columns), &$term.rim), $($argument),*),
                _ => Default::default(),
            },
            Force::Curves(row) => match &$chain.rows[row].curves {
                Some(kernel) => passes::$pass($simd, (kernel, &$term.rim), $($argument),*),
                None => Default::default(),
            },
        }
    }};
}
pub(super) use pass;

#[inline(always)]
pub fn narrow(vector: Vector) -> [f32; 3] {
    [vector[0] as f32, vector[1] as f32, vector[2] as f32]
}

#[inline(always)]
pub fn widen(numbers: &[f32]) -> Vector {
    Vector([numbers[0].into(), numbers[1].into(), numbers[2].into(), 0.0])
}
