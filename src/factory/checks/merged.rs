//! What the merged chain needs, and what cannot go with it.

use crate::error::{Diagnostic, Faults, Result};
use crate::event_handler::merged::MergedChain;
use crate::factory::build::{Tag, Tree};
use crate::factory::components;
use crate::factory::schema::{Kind, Node, TagRole, warn};

/// The components of these kinds, and those of these names, serve every chain.
const COMMON_KINDS: [Kind; 4] = [Kind::Run, Kind::Scheduler, Kind::Activator, Kind::InputOutputHandler];
const COMMON: [&str; 8] = [
    "single_process_mediator",
    "no_in_state_tagger",
    "active_global_state_in_state_tagger",
    "fixed_interval_sampling_event_handler",
    "fixed_interval_dumping_event_handler",
    "final_time_end_of_run_event_handler",
    "dumping_output_handler",
    "dummy_output_handler",
];

/// Refuses the first component that belongs to the other kind of chain than the setting does.
pub fn check_one_kind_of_chain(tree: &Tree) -> Result<()> {
    let is_merged = tree.root.child("setting").component.name == components::SYSTEM.name;
    let is_common =
        |node: &Node| COMMON_KINDS.contains(&node.component.kind()) || COMMON.contains(&node.component.name);
    let is_own = |node: &Node| components::for_mixtures().any(|own| own.name == node.component.name) == is_merged;
    let Some(node) = tree.nodes.iter().find(|node| !is_common(node) && !is_own(node)) else { return Ok(()) };
    let kind = node.component.kind();
    if !is_merged {
        let help = "describe the system in the short form; `jellyfysh convert` prints its long form";
        return Err(node.blame(format!("{} needs `setting = system` in [Run]", node.class)).help(help).into());
    }
    let others: Vec<&str> = components::for_mixtures().filter(|one| one.kind() == kind).map(|one| one.name).collect();
    let help = match kind {
        Kind::Mediator => "use single_process_mediator; `--replicas` puts more cores to work".to_owned(),
        Kind::Tagger => {
            "remove it: the merged chain has all forces that the sections of atoms and molecules give".into()
        }
        _ => format!("choose from: {}", others.join(", ")),
    };
    Err(node.blame(format!("{} cannot serve the merged chain of a [System]", node.class)).help(help).into())
}

/// Checks that each handler which the mixture needs is there once, and that none is there in vain.
pub fn check_merged_handlers(activator: &Node, tags: &[Tag], chain: &MergedChain) -> Result<()> {
    let (mixture, mut faults) = (&chain.mixture, Faults::default());
    for (class, tagger, what, is_needed) in [
        ("merged_factor_event_handler", "surroundings_tagger", "the soft forces", chain.has_soft_forces()),
        ("walls_event_handler", "surroundings_tagger", "the hard cores and tethers", mixture.has_walls()),
        ("volume_move_event_handler", "no_in_state_tagger", "the constant pressure", mixture.pressure.is_some()),
        ("tuning_event_handler", "no_in_state_tagger", "the tuning", false),
    ] {
        let own: Vec<&Tag> = tags.iter().filter(|tag| tag.handler().class == class).collect();
        let fault: Diagnostic = match own[..] {
            [] if is_needed => activator
                .fault("taggers", format!("no tag sees to {what}, so the samples would be wrong"))
                .help(format!("add a {tagger} with `event_handler = {class}`")),
            [first, second, ..] => (second.tagger)
                .blame(format!("`{}` sees to {what}, and so does `{}`", first.name, second.name))
                .help("remove one of them"),
            [only] if !is_needed && matches!(class, "walls_event_handler" | "volume_move_event_handler") => {
                let message = format!("`{}` sees to {what}, but the system has none", only.name);
                only.tagger.blame(message).help("remove it from `taggers`")
            }
            _ => continue,
        };
        faults.push(fault);
    }
    for tag in tags.iter().filter(|tag| tag.handler().declares("delay")) {
        let TagRole::Output { interval, .. } = tag.role else { continue };
        let (handler, warm_up) = (tag.handler(), chain.settings.warm_up);
        if handler.get::<f64>("delay") + if handler.get("first_event_time_zero") { 0.0 } else { interval } < warm_up {
            let message = format!("`{}` samples while the chain is still tuned, and not yet exact", tag.name);
            warn(&handler.fault("delay", message).help(format!("set `delay = {warm_up}`")));
        }
    }
    faults.finish()
}
