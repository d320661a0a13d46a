//! The output handlers, checked against the tags that feed them.

use crate::error::{Faults, Result};
use crate::factory::build::{Tag, entering_root_mode};
use crate::factory::schema::{Context, TagRole, builder, warn};
use crate::input_output::{OutputHandler, OutputName};
use crate::system::System;

/// The tags that feed an output handler.
fn feeders<'t, 'a>(tags: &'t [Tag<'a>], place: usize) -> impl Iterator<Item = &'t Tag<'a>> {
    tags.iter().filter(move |tag| matches!(tag.role, TagRole::Output { output, .. } | TagRole::End { output: Some(output), .. } if output == place))
}

/// The interval of the one tag that feeds an output handler at fixed times.
pub fn interval(tags: &[Tag], output: usize) -> Option<f64> {
    let mut intervals = feeders(tags, output)
        .filter_map(|tag| if let TagRole::Output { interval, .. } = tag.role { Some(interval) } else { None });
    intervals.next().filter(|_| intervals.next().is_none())
}

/// The output handlers, if their files differ and the chains suit them.
pub fn checked_outputs(tags: &[Tag], context: &Context, system: &System) -> Result<Vec<Box<dyn OutputHandler>>> {
    let mut names: Vec<OutputName> = Vec::new();
    Faults::all(context.outputs.iter().enumerate().map(|(place, node)| {
        let output = builder!(node, OutputHandler)(node, system)?;
        let known = names.len();
        names.extend(output.names());
        node.own(OutputName::check_distinct(&names, &[])).inspect_err(|_| names.truncate(known))?;
        if output.needs_excess() && (context.is_newtonian || entering_root_mode(tags).is_some()) {
            return Err(node.blame("the pressure needs straight chains that move one leaf at a time").into());
        } else if output.needs_excess() && tags.iter().filter_map(Tag::factors).any(|factors| factors.is_coulomb()) {
            warn(&node.blame("this pressure is right for short-range forces only, and not for the Coulomb potential"));
        }
        if feeders(tags, place).next().is_none() && !output.names().is_empty() {
            warn(
                &node
                    .blame(format!("no event handler writes to `{}`", node.alias))
                    .help("name it in an `output_handler` key"),
            );
        }
        Ok(output)
    }))
}
