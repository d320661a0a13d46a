//! The factory: from a configuration to a [`Blueprint`], from which any number of chains can be started.
//!
//! Each room uses only those below it:
//!
//! - `blueprint` calls the others in turn, and keeps what they give.
//! - `reading` takes either form to the nodes of the long one.
//! - `print` writes the registry or a configuration as text.
//! - `checks` holds the tags, as a set, against each other.
//! - `build` resolves a document against the registry, and runs the builders.
//! - `short_form` makes a mixture from its sections, and expands the short form.
//! - `components` is the registry: every component is declared there once, with its builder.
//! - `schema` has the terms in which that is done.

mod blueprint;
mod build;
mod checks;
mod components;
mod print;
mod reading;
mod schema;
mod short_form;
#[cfg(test)]
mod tests;

pub use blueprint::Blueprint;
pub use print::reference;
