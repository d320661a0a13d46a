//! The tags that every run needs.

use crate::error::{Faults, Result};
use crate::factory::build::{Tag, entering_root_mode};
use crate::factory::schema::{Node, TagRole};
use crate::state::Mode;

/// Checks that the tags which every run needs are there, and that none is there twice.
pub fn check_roles(activator: &Node, tags: &[Tag], is_merged: bool) -> Result<()> {
    let mut faults = Faults::default();
    let mut expect = |what: &str, example: &str, has_role: &dyn Fn(TagRole) -> bool| match tags
        .iter()
        .filter(|tag| has_role(tag.role))
        .collect::<Vec<_>>()[..]
    {
        [] => faults.push(activator.fault("taggers", format!("no tag {what}")).help(format!("add `{example}`"))),
        [first, second, ..] => {
            let message = format!("`{}` {what}, and so does `{}`", first.name, second.name);
            faults.push(second.tagger.blame(message).help("remove one of them"));
        }
        _ => {}
    };
    let with = |tag: &str, handler: &str| {
        format!("{tag}{}", if is_merged { format!("` with `event_handler = {handler}") } else { String::new() })
    };
    let example = with("start_of_run (no_in_state_tagger)", "merged_start_of_run_event_handler");
    expect("starts the run", &example, &|role| matches!(role, TagRole::Start(_)));
    expect("ends the run", "end_of_run (no_in_state_tagger)", &|role| matches!(role, TagRole::End { .. }));
    // Without it, nothing draws the direction, the velocities or the active unit anew, and some states are never reached.
    let example = with("end_of_chain (active_global_state_in_state_tagger)", "merged_end_of_chain_event_handler");
    expect("ends a chain", &example, &|role| matches!(role, TagRole::EndOfChain { .. }));
    if let Some(tag) = entering_root_mode(tags)
        && !tags.iter().any(|tag| matches!(tag.role, TagRole::Switch { aim: Mode::Leaf, .. }))
    {
        let message = format!(
            "`{}` sets a whole root moving and nothing switches to a leaf, so no molecule would turn or stretch",
            tag.name
        );
        let key = if matches!(tag.role, TagRole::Start(_)) { "initial_active_identifier" } else { "aim_mode" };
        let help = "start from a leaf, such as 0, 0, and give each mode a root_leaf_unit_active_switcher or neither";
        faults.push(tag.handler().fault(key, message).help(help));
    }
    faults.finish()
}
