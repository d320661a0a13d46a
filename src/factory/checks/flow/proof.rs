//! The proof that lists are sound: after every possible sequence of events, the tags of the current mode have just
//! one candidate each, none of them out of date, and no other tag has any.
//!
//! It is an induction over the events. While the claim holds, the mode alone says which events can come next, so the
//! reachable states (mode, active tags, pending tags) can be explored for one tag at a time: four states at most.

use super::lists::{EventFlow, contains};
use crate::activator::{Flow, Tags};
use crate::config::camel_case;
use crate::error::{Diagnostic, Faults, Result, Span};
use crate::factory::schema::TagRole;
use crate::state::Mode;

#[derive(Clone, Copy, PartialEq)]
struct State {
    /// Nothing before the start of the run.
    mode: Option<Mode>,
    is_active: bool,
}

pub fn prove(flow: &EventFlow, lists: &[Flow]) -> Result<()> {
    let mut faults = Faults::default();
    for tag in 0..flow.tags.len() {
        let is_start = matches!(flow.tags[tag].role, TagRole::Start(_));
        if !is_start && !flow.modes.iter().any(|&mode| contains(flow.pending_in(mode), tag)) {
            faults.push(never_in_its_mode(flow, tag));
            continue;
        }
        let mut reached = vec![State { mode: None, is_active: true }];
        let mut next = 0;
        while let Some(&state) = reached.get(next) {
            let pending =
                state.mode.map_or(flow.select(|role| matches!(role, TagRole::Start(_))), |mode| flow.pending_in(mode));
            // Nothing follows the end of the run, so its lists do not matter.
            for event in (0..lists.len())
                .filter(|&event| contains(pending, event) && !matches!(flow.tags[event].role, TagRole::End { .. }))
            {
                let after = faults.keep(step(flow, event, lists[event], tag, state, contains(pending, tag)));
                reached.extend(after.filter(|after| !reached.contains(after)));
            }
            next += 1;
        }
    }
    faults.finish()
}

/// What an event does to a tag.
fn step(
    flow: &EventFlow,
    event: usize,
    lists: Flow,
    tag: usize,
    state: State,
    is_pending: bool,
) -> std::result::Result<State, Diagnostic> {
    let (cause, subject) = (&flow.tags[event], &flow.tags[tag]);
    let (name, other, section) = (&cause.name, &subject.name, camel_case(&cause.section));
    let place = |list: &Option<(Tags, Span)>| list.as_ref().map_or(&cause.span, |list| &list.1).clone();
    let add = |message: String, key: &str, list| {
        Err(Diagnostic::new(message)
            .at(&place(list))
            .help(format!("add `{other}` to `{key}` in [{section}], or leave the list out to have it derived")))
    };
    let remove = |message: String, key: &str, list| {
        Err(Diagnostic::new(message).at(&place(list)).help(format!("remove `{other}` from `{key}` in [{section}]")))
    };
    let given = &cause.given;

    let mode = cause.role.mode_after(state.mode.unwrap_or(Mode::Leaf));
    let is_needed = contains(flow.pending_in(mode), tag);
    let is_active = (state.is_active || contains(lists.activate, tag)) && !contains(lists.deactivate, tag);
    let survives = is_pending && !contains(lists.trash, tag);
    let is_created = is_active && contains(lists.create, tag);

    if contains(lists.activate & lists.deactivate, tag) {
        return remove(format!("`{name}` both activates and deactivates `{other}`"), "deactivate", &given.deactivate);
    }
    if survives && event == tag {
        return add(
            format!("an event of `{name}` uses its candidate up, but does not trash it"),
            "trash",
            &given.trash,
        );
    }
    if survives && cause.role.outdates(subject.role) {
        let change = if cause.role.changes_motion() { "the motion" } else { "the active cell" };
        let message =
            format!("`{name}` changes {change}, but leaves alive the candidate of `{other}`, which depends on it");
        return add(message, "trash", &given.trash);
    }
    if survives && !is_needed {
        return add(
            format!("`{name}` changes the mode, but leaves alive the candidate of `{other}`"),
            "trash",
            &given.trash,
        );
    }
    if survives && is_created {
        let fault = remove(format!("`{name}` creates `{other}` while that is still pending"), "create", &given.create);
        return fault.map_err(|fault| {
            fault.help(format!("remove `{other}` from `create` in [{section}], or add it to `trash`"))
        });
    }
    if is_created && !is_needed {
        return match subject.role {
            TagRole::Start(_) => remove(format!("`{name}` would start the run again"), "create", &given.create),
            _ => remove(
                format!("`{name}` creates `{other}` {}, where it has no place", during(mode)),
                "create",
                &given.create,
            )
            .map_err(|fault| {
                fault.help(format!("remove `{other}` from `create` in [{section}], or deactivate it for this mode"))
            }),
        };
    }
    if is_needed && !is_active {
        let message = format!("after `{name}`, `{other}` is deactivated, though it is needed {}", during(mode));
        return match contains(lists.deactivate, tag) {
            true => remove(message, "deactivate", &given.deactivate),
            false => add(message, "activate", &given.activate),
        };
    }
    if is_needed && !survives && !is_created {
        let message = match (is_pending, state.mode) {
            (true, _) => format!("`{name}` trashes `{other}` and does not create it again"),
            (false, None) => format!("`{other}` is never created: `{name}` must create it first"),
            (false, Some(_)) => format!("`{other}` is needed {}, but `{name}` does not create it", during(mode)),
        };
        return add(message, "create", &given.create);
    }
    if let (TagRole::Switch { delay, .. }, true) = (subject.role, is_pending && is_created) {
        let message = match cause.role {
            TagRole::Output { interval, .. } | TagRole::EndOfChain { interval } if interval > delay => None,
            TagRole::Output { .. } | TagRole::EndOfChain { .. } => Some("before its time is up, so it never happens"),
            _ => Some("at times that depend on the positions, which biases the samples"),
        };
        if let Some(message) = message {
            let fault = Diagnostic::new(format!("`{name}` restarts the mode switcher `{other}` {message}"));
            return Err(fault
                .at(&place(&given.trash))
                .help(format!("remove `{other}` from `trash` and `create` in [{section}]")));
        }
    }
    Ok(State { mode: Some(mode), is_active })
}

fn during(mode: Mode) -> &'static str {
    match mode {
        Mode::Leaf => "while a leaf is active",
        Mode::Root => "while a root is active",
    }
}

fn never_in_its_mode(flow: &EventFlow, tag: usize) -> Diagnostic {
    let tag = &flow.tags[tag];
    let (cause, help) = match tag.role {
        TagRole::Boundary { .. } => ("no interaction uses its cells", "remove it and its internal state"),
        _ => (
            "the run is never in its mode",
            "start from a leaf, such as `initial_active_identifier = 0, 0`, or add a root_leaf_unit_active_switcher for each mode",
        ),
    };
    Diagnostic::new(format!("`{}` is never created: {cause}", tag.name)).at(&tag.span).help(help)
}
