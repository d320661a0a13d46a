//! The Ewald energy in tin-foil boundaries, with a neutralising background and without the exceptions' bare 1/r.
//!
//! A Kaiser–Bessel window splits 1/r into a near part that ends at a radius and a far part with few Fourier modes
//! (compare Liang, Lu, Barnett, Greengard and Jiang, arXiv:2505.09727). The limit is that of the usual Gaussian split.

mod charges;
mod mesh;
mod modes;
mod sum;
mod window;

pub use sum::CoulombSum;
