//! The proof of the event flow against a search that follows the paper to the letter, with all tags at once.

use std::collections::HashSet;

use super::{build, edited, run};
use crate::activator::{Flow, Tags, members};
use crate::config::examples;
use crate::factory::Blueprint;

const LISTS: [&str; 4] = ["trash", "create", "activate", "deactivate"];

fn lists(flow: &mut Flow) -> [&mut Tags; 4] {
    [&mut flow.trash, &mut flow.create, &mut flow.activate, &mut flow.deactivate]
}

/// Tries every order of events. All that it knows of a tag is what its name says.
fn is_sound(names: &[&str], flows: &[Flow]) -> bool {
    let named = |test: &dyn Fn(&str) -> bool| -> Tags {
        (0..names.len()).filter(|&tag| test(names[tag])).map(|tag| 1 << tag).sum()
    };
    let one = |wanted: &str| named(&|name| name == wanted);
    let (start, to_root, to_leaf) = (one("start_of_run"), one("leaf_to_root"), one("root_to_leaf"));
    let always = one("sampling") | one("end_of_chain") | one("end_of_run");
    let moving = named(&|_| true) & !(start | to_root | to_leaf | always);
    let of_root = moving & named(&|name| name.ends_with("_root"));
    let outdated = |event: usize| match names[event] {
        "sampling" => 0,
        "molecule_boundary" => named(&|name| name.starts_with("coulomb")),
        "oxygen_boundary" => named(&|name| name.starts_with("lennard_jones")),
        _ => moving,
    };
    let (mut seen, mut open) = (HashSet::new(), vec![(Tags::MAX, start, false)]);
    while let Some(state @ (active, pending, is_root)) = open.pop() {
        if !seen.insert(state) {
            continue;
        }
        for event in members(pending & !one("end_of_run")) {
            let (flow, own) = (flows[event], 1 << event);
            let (left, active) = (pending & !flow.trash, (active | flow.activate) & !flow.deactivate);
            let (created, is_root) = (flow.create & active, own == to_root || is_root && own != to_leaf);
            let wanted = always | if is_root { of_root | to_leaf } else { moving & !of_root | to_root };
            if left & (own | outdated(event) | created) != 0 || left | created != wanted {
                return false;
            }
            open.push((active, wanted, is_root));
        }
    }
    true
}

/// Takes each tag out of each list in turn, and returns how often that was refused and how often not.
fn remove_each(name: &str, edits: &[String]) -> [usize; 2] {
    let base = build(edited(name, edits));
    let names: Vec<&str> = base.tags().iter().map(|tag| tag.name.as_str()).collect();
    let flows: Vec<Flow> = base.plan.tags.iter().map(|tag| tag.flow).collect();
    assert!(is_sound(&names, &flows), "{name}");
    let (positions, mut counts) = (run(&base), [0, 0]);
    for (owner, list) in (0..names.len()).flat_map(|owner| (0..LISTS.len()).map(move |list| (owner, list))) {
        for removed in members(*lists(&mut flows[owner].clone())[list]) {
            let mut flows = flows.clone();
            *lists(&mut flows[owner])[list] &= !(1 << removed);
            let spelled = LISTS.iter().zip(lists(&mut flows[owner])).map(|(key, set)| {
                format!("{}.{key}={}", names[owner], members(*set).map(|tag| names[tag]).collect::<Vec<_>>().join(", "))
            });
            let result = Blueprint::new(edited(name, &[edits, &spelled.collect::<Vec<_>>()].concat()));
            let case = format!("{name}: {} without {} in {}", names[owner], names[removed], LISTS[list]);
            assert_eq!(result.is_ok(), is_sound(&names, &flows), "{case}");
            counts[usize::from(result.is_ok())] += 1;
            match result {
                Ok(blueprint) => assert_eq!(run(&blueprint), positions, "{case}"),
                Err(error) => assert!(error.to_string().contains(&format!("`{}`", names[removed])), "{case}: {error}"),
            }
        }
    }
    counts
}

#[test]
fn explicit_lists_without_any_one_tag_are_refused_or_still_sound() {
    let explicit: Vec<_> = examples::ALL.iter().filter(|(_, text)| text.contains("\ntrash =")).collect();
    assert!(!explicit.is_empty());
    for (path, _) in explicit {
        let [refused, accepted] = remove_each(path.trim_end_matches(".toml"), &[]);
        assert!(refused > 70 && accepted > 0, "{refused} {accepted}");
    }
}

#[test]
fn derived_lists_have_no_tag_to_spare() {
    // With every cell nearby there are no bounds to compute.
    let [refused, accepted] =
        remove_each("water/coulomb_cell_veto_lj_cell_veto", &["CuboidPeriodicCells.cells_per_side=5".into()]);
    // Nothing follows the end of the run, which trashes itself.
    assert_eq!((refused > 200, accepted), (true, 1));
}

#[test]
fn mode_switching_is_derived_as_it_is_taught() {
    let text = examples::ALL.iter().find(|(path, _)| *path == "dipoles/dipole_motion.toml").unwrap().1;
    let bare: Vec<&str> = text.lines().filter(|line| !LISTS.iter().any(|key| line.starts_with(key))).collect();
    let derived = build(crate::config::Inputs::from_text("derived.toml", bare.join("\n")));
    let taught = build(edited("dipoles/dipole_motion", &[""; 0]));
    derived
        .plan
        .tags
        .iter()
        .zip(&taught.plan.tags)
        .for_each(|(one, other)| assert_eq!(one.flow, other.flow, "{}", one.name));
}
