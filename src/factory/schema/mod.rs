//! The terms in which components are declared: their keys, their checked values and the signatures of their builders.

mod builder;
mod keys;
mod names;
mod node;
mod orders;
mod roles;
pub mod suggest;

pub(super) use builder::builder;
pub use builder::{
    Build, ChainHandler, Component, Context, CustomPotentials, FactorRecipe, Field, Item, Node, Site, Typed,
};
pub use keys::{
    COUNT, FINITE, INDEX, Key, Kind, MANY, NOT_NEGATIVE, POSITIVE, Presence, Reals, Type, default, ignored, optional,
    required,
};
pub use names::{charge, check_distinct, distinct_children, named_or_only, place, warn};
pub use orders::{Input, OnCells, Request, Target};
pub use roles::{FactorShape, Part, Source, TagRole};
