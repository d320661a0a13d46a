//! A mixture of atoms and molecules with its force field: what the short form describes, and the merged chain samples.

mod curve;
mod model;
mod pair;
mod species;
mod units;

pub use curve::{Curve, CurveFault, spline};
pub use model::{AtomType, Mixture, Tail};
pub use pair::{Pair, PairForm, Soft};
pub use species::{Angle, AngleForm, Atom, Bond, BondForm, Dihedral, DihedralTerm, Exception, Species};
pub use units::Units;
