//! The event flow: which candidates each event trashes and creates. Lists that are left out are derived from what
//! each tag reads and changes, and then all of them are proved sound.

mod lists;
mod proof;

pub use lists::contains;
use lists::{EventFlow, FlowTag, Given};

use crate::activator::{Flow, Tags};
use crate::error::{Faults, Result, Span};
use crate::factory::build::Tag;
use crate::factory::schema::place;

/// The lists of all tags, given or derived, if they are sound.
pub fn flows(tags: &[Tag]) -> Result<Vec<Flow>> {
    let mut faults = Faults::default();
    let mut flow_tag = |tag: &Tag| {
        let mut list = |key: &str| {
            let (names, span): (Vec<(&str, Span)>, Span) = tag.tagger.maybe(key)?;
            let places = names.iter().map(|(name, span)| place("tag", name, span, tags.iter().map(|tag| tag.name)));
            Some((places.filter_map(|place| faults.keep(place)).fold(0, |set: Tags, place| set | 1 << place), span))
        };
        let given = Given {
            create: list("create"),
            trash: list("trash"),
            activate: list("activate"),
            deactivate: list("deactivate"),
        };
        FlowTag {
            name: tag.name.to_owned(),
            section: tag.tagger.alias.clone(),
            span: tag.tagger.span.clone(),
            role: tag.role,
            given,
        }
    };
    let flow_tags: Vec<FlowTag> = tags.iter().map(&mut flow_tag).collect();
    faults.finish()?;
    let flow = EventFlow::new(&flow_tags);
    let lists: Vec<Flow> = (0..tags.len()).map(|tag| flow.completed(tag)).collect();
    proof::prove(&flow, &lists).map(|()| lists)
}
