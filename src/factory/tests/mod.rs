mod audit;
mod flow;
mod registry;
mod sampling;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::Blueprint;
use crate::config::{Inputs, examples};
use crate::error::Result;
use crate::geometry::Vector;
use crate::input_output::{Recorder, Written};
use crate::mediator::{Mediator, SingleProcessMediator, Status};
use crate::potential::{InversePower, PairPotential};
use crate::random::Random;
use crate::state::TreeStateHandler;
use crate::system::Terms;

/// A built-in file with some keys set.
fn edited(name: &str, assignments: &[impl AsRef<str>]) -> Inputs {
    let (path, text) = examples::ALL.iter().find(|(path, _)| path.trim_end_matches(".toml") == name).unwrap();
    let mut inputs = Inputs::from_text(*path, text);
    examples::ALL.iter().for_each(|(path, text)| inputs.add_file(path.rsplit('/').next().unwrap(), text));
    assignments.iter().for_each(|assignment| inputs.set(assignment.as_ref()).unwrap());
    inputs.set_end_time(5.0);
    inputs
}

fn build(inputs: Inputs) -> Blueprint {
    Blueprint::new(inputs).unwrap_or_else(|error| panic!("{error}"))
}

struct Nowhere;

impl Recorder for Nowhere {
    fn write(&mut self, _: usize, _: &TreeStateHandler, _: f64) -> Result<Written> {
        Ok(Written::Done)
    }
}

/// The positions after a run to its end, in which something must have happened.
fn run(blueprint: &Blueprint) -> Vec<Vector> {
    let mut mediator = SingleProcessMediator(blueprint.engine(Random::new(1)).unwrap());
    let start = mediator.engine().state().positions().to_vec();
    while mediator.run(&mut Nowhere).unwrap() != Status::Finished {}
    assert_eq!(mediator.engine().time(), blueprint.end_time());
    let (end, name) = (mediator.engine().state().positions().to_vec(), blueprint.inputs().name());
    assert!(end != start && end.iter().all(|position| position.norm().is_finite()), "{name}");
    end
}

fn files_under(folder: &Path) -> Vec<std::path::PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_file_of_config_files_is_built_in() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config_files");
    let on_disk: BTreeSet<_> = files_under(&folder).into_iter().collect();
    let built_in: BTreeSet<_> = examples::ALL.iter().map(|(path, _)| folder.join(path)).collect();
    assert_eq!(on_disk, built_in, "list the file in src/config/examples.rs");
}

#[test]
fn every_example_runs() {
    let names = examples::ALL.iter().filter_map(|(path, _)| path.strip_suffix(".toml"));
    // Blueprints that are alive share their Coulomb tables.
    let blueprints: Vec<Blueprint> = names.map(|name| build(edited(name, &[""; 0]))).collect();
    for blueprint in &blueprints {
        assert!(blueprint.tree.warnings.is_empty(), "{}", blueprint.tree.warnings[0]);
        run(blueprint);
    }
}

#[test]
fn the_number_of_molecules_is_one_key() {
    let names = [
        "coulomb_atoms/cell_veto",
        "dipoles/dipole_motion",
        "dipoles/cell_veto",
        "water/coulomb_cell_veto_lj_cell_veto",
    ];
    let blueprints = names.map(|name| build(edited(name, &["RandomInputHandler.number_of_root_nodes=9"])));
    blueprints.iter().for_each(|blueprint| assert_eq!(run(blueprint).len(), 9 * blueprint.system().leaves_per_root()));
}

#[test]
fn every_method_has_the_same_interactions() {
    for folder in ["coulomb_atoms/", "dipoles/", "water/coulomb"] {
        let names = examples::ALL.iter().filter(|(path, _)| path.starts_with(folder));
        let blueprints: Vec<_> =
            names.map(|(path, _)| build(edited(path.trim_end_matches(".toml"), &[""; 0]))).collect();
        let state =
            TreeStateHandler::new(blueprints[0].system().space, blueprints[0].particles(&mut Random::new(2)).unwrap());
        let energies = |blueprint: &Blueprint| {
            let mut energies: Vec<f64> = blueprint.system().interactions.iter().map(|one| one.energy(&state)).collect();
            energies.sort_by(f64::total_cmp);
            energies
        };
        blueprints
            .iter()
            .for_each(|other| assert_eq!(energies(other), energies(&blueprints[0]), "{}", other.inputs().name()));
    }
}

#[test]
fn a_pair_between_roots_includes_its_mirror_image() {
    let [half, whole] = ["[0, 3]", "[[0, 3], [1, 2]]"]
        .map(|factors| build(edited("dipoles/atom_factors", &[format!("Repulsive.factors={factors}")])));
    let Terms::Pairs { between, .. } = &half.system().interactions[2].terms else { panic!("these are pairs") };
    assert_eq!(between, &[[0, 1], [1, 0]]);
    assert_eq!(run(&half), run(&whole));
}

#[test]
fn a_custom_potential_runs_like_a_built_in_one() {
    let potential: Arc<dyn PairPotential> = Arc::new(InversePower::new(6.0, 1e-6));
    let inputs = edited("dipoles/atom_factors", &["RepulsiveEventHandler.potential=Soft_Core"]);
    assert!(Blueprint::new(inputs.clone()).is_err());
    let custom = Blueprint::with_potentials(inputs, &[("soft_core", potential)]).unwrap();
    assert_eq!(run(&custom), run(&build(edited("dipoles/atom_factors", &[""; 0]))));
}

#[test]
fn a_random_start_avoids_hard_cores() {
    let assignments = [
        "TagActivator.taggers=dipole (factor_type_map_in_state_tagger), disk (factor_type_map_in_state_tagger), \
         end_of_chain (no_in_state_tagger), start_of_run (no_in_state_tagger), end_of_run (no_in_state_tagger)",
        "Disk.event_handler=core (two_leaf_unit_event_handler)",
        "Disk.factors=[[0, 2], [0, 3], [1, 3]]",
        "Core.potential=hard_sphere_potential",
        "HardSpherePotential.radius=0.5",
        "DipoleRandomNodeCreator.max_initial_dipole_separation=2",
        "RandomInputHandler.number_of_root_nodes=70",
    ];
    let blueprint = build(edited("hard_disk_dipoles/single_hard_disk_dipole", &assignments));
    for seed in 0..20 {
        let state =
            TreeStateHandler::new(blueprint.system().space, blueprint.particles(&mut Random::new(seed)).unwrap());
        assert_eq!(state.number_of_roots(), 70);
        blueprint.system().interactions.iter().for_each(|interaction| assert_eq!(interaction.energy(&state), 0.0));
    }
}

#[test]
fn random_waters_start_outside_each_other() {
    let blueprint =
        build(edited("water/coulomb_power_bounded_lj_inverted", &["RandomInputHandler.number_of_root_nodes=16"]));
    for seed in 0..50 {
        let state =
            TreeStateHandler::new(blueprint.system().space, blueprint.particles(&mut Random::new(seed)).unwrap());
        assert!((0..16).all(|a| (0..a).all(|b| state.separation(3 * a + 1, 3 * b + 1).norm() > 2.5)));
    }
}

#[test]
fn no_edit_of_a_value_panics() {
    let values = [
        "0",
        "-1",
        "1",
        "2",
        "3",
        "1e-300",
        "1e300",
        "inf",
        "nan",
        "",
        "[]",
        "[[0]]",
        "0, 1",
        "[[2, 1, 0]]",
        "4294967295",
        "x",
    ];
    let classes: Vec<&str> = super::components::all().map(|component| component.name).collect();
    let (mut random, mut accepted) = (Random::new(1), 0);
    for name in
        ["dipoles/dipole_motion", "water/coulomb_cell_veto_lj_cell_veto", "hard_disk_dipoles/single_hard_disk_dipole"]
    {
        // With every cell nearby there are no bounds to compute.
        let quick = if name.starts_with("water") {
            vec!["CuboidPeriodicCells.cells_per_side=5".to_owned()]
        } else {
            Vec::new()
        };
        let base = build(edited(name, &quick));
        let nodes = base.tree.nodes.iter().filter(|node| node.class != "hypercubic_setting");
        let keys: Vec<_> = nodes.flat_map(|node| node.component.keys().map(move |key| (&node.alias, key))).collect();
        for _ in 0..120 {
            let (section, key) = keys[random.below(keys.len())];
            let pool = if matches!(key.value, super::schema::Type::Component(_)) { &classes[..] } else { &values[..] };
            let assignment = format!("{section}.{}={}", key.name, pool[random.below(pool.len())]);
            match Blueprint::new(edited(name, &[&quick[..], &[assignment]].concat())) {
                Ok(blueprint) => accepted += usize::from(blueprint.engine(Random::new(1)).is_ok()),
                Err(error) => assert!(error.to_string().contains('^'), "a refusal without a place: {error}"),
            }
        }
    }
    assert!((20..240).contains(&accepted), "{accepted}");
}

#[test]
fn the_chosen_mediator_takes_the_keys_that_it_lacks_from_the_other() {
    let switched = |more: &[&str]| {
        let both = ["SingleProcessMediator.scheduler=list_scheduler", "Run.mediator=multi_process_mediator"];
        Blueprint::new(edited("dipoles/atom_factors", &[&both, more].concat()))
    };
    let blueprint = switched(&["MultiProcessMediator.number_cores=3"]).unwrap();
    assert_eq!((blueprint.processes(), blueprint.plan.scheduler), (Some(3), crate::scheduler::SchedulerKind::List));
    assert!(blueprint.tree.warnings.is_empty());
    let refusal = |assignment| switched(&[assignment]).err().unwrap().to_string();
    assert!(refusal("MultiProcessMediator.scheduler=heap_scheduler").contains("no effect"));
    assert!(refusal("SingleProcessMediator.activater=tag_activator").contains("did you mean `activator`"));
}

#[test]
fn only_timers_that_lock_are_refused() {
    let is_locked = |times: [f64; 3], more: &[String]| {
        let ending = "SingleIndependentActivePeriodicDirectionEndOfChainEventHandler.chain_time";
        let keys = ["ToRoot.chain_length", "ToLeaf.chain_length", ending];
        let set: Vec<String> = keys.iter().zip(times).map(|(key, time)| format!("{key}={time}")).collect();
        let outcome = Blueprint::new(edited("dipoles/dipole_motion", &[&set, more].concat()));
        outcome.inspect_err(|error| assert!(error.to_string().contains("keep step"), "{error}")).is_err()
    };
    let all = "end_of_chain, coulomb_leaf, harmonic_leaf, repulsive_leaf, coulomb_root, repulsive_root, leaf_to_root, \
               root_to_leaf";
    let restarting = ["trash", "create"].map(|list| format!("EndOfChain.{list}={all}"));
    assert!(is_locked([1.0, 0.5, 0.5], &[]) && is_locked([0.2, 0.1, 0.1], &[]));
    assert!(!is_locked([1.0, 0.5, 0.51], &[]) && !is_locked([1e-3, 1e-3, 1e9], &[]));
    assert!(!is_locked([0.69, 0.7, 0.78965], &restarting));
}

#[test]
fn an_interaction_whose_tags_share_no_name_is_named_by_its_potential() {
    let blueprint = build(edited("liquids/lennard_jones", &[""; 0]));
    assert_eq!(blueprint.system().interactions[0].name, "lennard_jones");
}
