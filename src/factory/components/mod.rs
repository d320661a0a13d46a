//! The registry. A new component is one entry in the file of its kind.

mod bounding;
mod chain_handlers;
mod estimators;
mod factor_handlers;
mod grids;
mod inputs;
mod merged;
pub mod mesh;
mod mixture_outputs;
mod outputs;
mod potentials;
mod run;
mod sections;
mod taggers;

pub use estimators::{PROVEN_ESTIMATOR, estimator};
pub use potentials::CUSTOM_POTENTIAL;
pub use run::RUN;
pub use sections::{MEASURE, SYSTEM};

use crate::config::canonical;
use crate::factory::schema::Component;

pub fn all() -> impl Iterator<Item = &'static Component> {
    let groups = [
        run::ALL,
        taggers::ALL,
        factor_handlers::ALL,
        chain_handlers::ALL,
        potentials::ALL,
        estimators::ALL,
        inputs::ALL,
        outputs::ALL,
    ];
    sections::ALL.iter().chain(groups.into_iter().flatten()).chain(merged::ALL).chain(mixture_outputs::ALL)
}

/// Those that serve only a mixture.
pub fn for_mixtures() -> impl Iterator<Item = &'static Component> {
    [sections::ALL, merged::ALL, mixture_outputs::ALL].into_iter().flatten()
}

/// The component of a name, in any letter case.
pub fn find(name: &str) -> Option<&'static Component> {
    let name = canonical(name);
    all().find(|component| canonical(component.name) == name)
}
