//! What `check` prints.

use super::outline::{Outline, joined};
use crate::activator::{Flow, Tags, members};
use crate::cells::{CellLayout, Tracked};
use crate::factory::build::{Occupancy, Tag};
use crate::factory::checks::interactions::groups;
use crate::factory::schema::{Node, TagRole};
use crate::input_output::OutputHandler;
use crate::mediator::Plan;
use crate::state::Mode;
use crate::system::{System, Terms};

pub fn report(
    system: &System,
    plan: &Plan,
    tags: &[Tag],
    occupancies: &[Occupancy],
    output_nodes: &[&Node],
    outputs: &[Box<dyn OutputHandler>],
) -> String {
    let mut text = Outline::default();
    text.title("System");
    text.line(1, &format!("periodic box {}, beta = {}", joined(system.space.lengths(), " × "), system.beta));
    text.line(1, &format!("roots: {}, leaves in each: {}", system.number_of_roots(), system.leaves_per_root()));
    system.charges.iter().for_each(|charge| text.line(1, &format!("{} = {:?}", charge.name, charge.values)));
    text.line(1, if plan.masses.is_some() { "Newtonian chains" } else { "straight chains" });

    text.title("Interactions");
    let groups = groups(tags, Mode::Leaf);
    let cores = groups.iter().filter_map(|group| Some((group, group.factors.core?.0)));
    let potentials = groups.iter().map(|group| (group, group.factors.potential)).chain(cores);
    for (interaction, (group, potential)) in system.interactions.iter().zip(potentials) {
        text.line(1, &format!("{}: {}", interaction.name, potential.identity()));
        terms(&interaction.terms).iter().for_each(|line| text.line(2, line));
        text.line(2, &format!("tags: {}", joined(group.tags.iter().map(|tag| tag.name), ", ")));
    }
    if system.interactions.is_empty() {
        text.line(1, "none");
    }

    if !occupancies.is_empty() {
        text.title("Cells");
    }
    for (occupancy, layout) in occupancies.iter().zip(&plan.occupancies) {
        text.line(1, &format!("{}: {}", occupancy.node.alias, cells(layout)));
    }

    text.title("Event flow");
    for (tag, own) in tags.iter().zip(&plan.tags) {
        text.line(1, &format!("{}: {}", tag.name, tag.handler().class));
        match tag.role {
            TagRole::End { time, .. } => text.line(2, &format!("ends the run at time {time}")),
            _ => lists(tag, own.flow, tags).iter().for_each(|line| text.line(2, line)),
        }
    }

    text.title("Outputs");
    for (node, output) in output_nodes.iter().zip(outputs) {
        let files = joined(output.names().iter().map(|name| name.path.display()), ", ");
        text.line(1, &format!("{}: {}", node.alias, if files.is_empty() { "no file" } else { &files }));
    }
    if outputs.is_empty() {
        text.line(1, "none");
    }
    text.finish()
}

/// A tag's lists that are not empty. Equal ones share a line.
fn lists(tag: &Tag, flow: Flow, tags: &[Tag]) -> Vec<String> {
    let lists =
        [("trash", flow.trash), ("create", flow.create), ("activate", flow.activate), ("deactivate", flow.deactivate)];
    let lists: Vec<_> =
        lists.into_iter().filter(|&(_, set)| set != 0).map(|(key, set)| (key, set, tag.tagger.is_given(key))).collect();
    let line = |equal: &[(&str, Tags, bool)]| {
        let (keys, (_, set, is_given)) = (joined(equal.iter().map(|list| list.0), " and "), equal[0]);
        let names = joined(members(set).map(|tag| tags[tag].name), ", ");
        format!("{keys} ({}): {names}", if is_given { "given" } else { "derived" })
    };
    lists.chunk_by(|one, other| (one.1, one.2) == (other.1, other.2)).map(line).collect()
}

fn terms(terms: &Terms) -> Vec<String> {
    let dashed = |[one, other]: &[usize; 2]| format!("{one}–{other}");
    match terms {
        Terms::Triples { separations, .. } => {
            vec![format!(
                "within each root, the arms {}",
                joined(separations.iter().map(|arms| joined(arms.iter().map(dashed), " and ")), "; ")
            )]
        }
        Terms::Pairs { charges, within, between, .. } => {
            let mut lines = Vec::new();
            if !within.is_empty() {
                lines.push(format!("within each root, leaves {}", joined(within.iter().map(dashed), ", ")));
            }
            if between.len() == charges.len().pow(2) {
                lines.push("between every two roots, all leaves".to_owned());
            } else if !between.is_empty() {
                lines.push(format!("between every two roots, leaves {}", joined(between.iter().map(dashed), ", ")));
            }
            if charges.iter().any(|&charge| charge != 1.0) {
                lines.push(format!("charges: {charges:?}"));
            }
            lines
        }
    }
}

fn cells(layout: &CellLayout) -> String {
    let counts = joined(&layout.cells.counts()[..layout.cells.space().dimension()], " × ");
    let units = match &layout.tracked {
        Tracked::Roots => "roots".to_owned(),
        Tracked::Leaves(tracked) => {
            format!("the leaves {:?}", Vec::from_iter((0..tracked.len()).filter(|&leaf| tracked[leaf])))
        }
    };
    let room = if layout.maximum_occupants == usize::MAX {
        "any number".to_owned()
    } else {
        layout.maximum_occupants.to_string()
    };
    let mesh = if layout.mesh.is_some() { ", and a mesh" } else { "" };
    format!(
        "{counts} cells, {} of them nearby, tracking {units}, with room for {room} in each{mesh}",
        layout.near.len()
    )
}
