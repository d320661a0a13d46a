//! Listed partners, whose candidates come from a bound and are thinned to the true rate.

mod bounded;
mod coulomb_bounded;
mod piecewise_constant;
mod short_leg;
mod swept;

pub use bounded::bounded;
pub use swept::Swept;
