//! Hard particles that start on a lattice, where collisions would coincide.

use std::f64::consts::PI;
use std::fs;

use crate::folder::Folder;

const DISKS: &str = include_str!("../../config_files/liquids/hard_disks.toml");
const DIPOLES: &str = include_str!("../../config_files/hard_disk_dipoles/hard_disk_dipoles.toml");
const STRAIGHT: &str = "[SingleIndependentActivePeriodicDirectionEndOfChainEventHandler]";

/// Spheres of diameter 1, with one tag for all pairs or with cells.
fn spheres(has_cells: bool) -> String {
    let text = DISKS.replace("maximum_separation = 4.0", "maximum_separation = 1.0").replace("19.30936121", "1.309");
    if has_cells {
        return text;
    }
    text.replace("excluded_cells", "factor_type_map_in_state")
        .replace("\"cell_boundary (cell_boundary_tagger)\",", "")
        .replace("[\"single_active_cell_occupancy\"]", "[]")
}

/// The same with Newtonian chains, which have no pressure.
fn newtonian(text: &str) -> String {
    let chains = "[SingleProcessMediator]\nstate_handler = 'newtonian_tree_state_handler'\n\
        [AtomRandomNodeCreator]\ncharge_values = 'mass (charge_values)'\n[Mass]\ncharge_values = 1\n\
        [StartOfRun]\nevent_handler = 'single_independent_active_random_newtonian_leaf_unit_start_of_run_event_handler'\n\
        [EndOfChain]\nevent_handler = 'single_independent_active_newtonian_end_of_chain_event_handler'\n\
        [SingleIndependentActiveNewtonianEndOfChainEventHandler]";
    text.replace(STRAIGHT, chains)
        .replace("pressure_output_handler", "potential_energy_output_handler")
        .replace("PressureOutputHandler", "PotentialEnergyOutputHandler")
}

/// Runs some seeds to their end.
fn run_seeds(folder: &Folder, settings: &str) {
    folder.run(&format!("run case.toml --overwrite --seed 1 --replicas 8 --end-time 300 {settings}"), 0);
}

#[test]
fn spheres_leave_their_lattice_in_every_dimension() {
    for text in [spheres(true), spheres(false), newtonian(&spheres(true)), newtonian(&spheres(false))] {
        let folder = Folder::with(&text);
        for (dimension, number, fraction) in
            [(1, 8, 0.9), (2, 16, 0.7), (2, 18, 0.6), (3, 32, 0.4), (3, 108, 0.55), (4, 128, 0.3)]
        {
            let volume = [1.0, PI / 4.0, PI / 6.0, PI * PI / 32.0][dimension - 1] * f64::from(number) / fraction;
            let side = volume.powf(1.0 / dimension as f64);
            let settings = format!(
                "--set HypercubicSetting.dimension={dimension} --set HypercubicSetting.system_length={side} \
                 --set LatticeInputHandler.number_of_root_nodes={number}"
            );
            run_seeds(&folder, &settings);
        }
    }
}

#[test]
fn spheres_leave_a_lattice_from_a_file() {
    let text = spheres(true).replace("lattice_input", "pdb_input");
    let folder = Folder::with(&(text + "[PdbInputHandler]\nfilename = 'start.pdb'"));
    let sites = (0..64).map(|site| [site % 4, site / 4 % 4, site / 16]).filter(|[x, y, z]| (x + y + z) % 2 == 0);
    let line = |(number, site): (usize, [i32; 3])| {
        let [x, y, z] = site.map(|part| 0.875 * f64::from(part));
        format!("ATOM  {number:5}  X   MOL A{number:4}    {x:8.3}{y:8.3}{z:8.3}\n")
    };
    fs::write(folder.path("start.pdb"), sites.enumerate().map(line).collect::<String>()).unwrap();
    run_seeds(&folder, "--set HypercubicSetting.dimension=3 --set HypercubicSetting.system_length=3.5");
}

/// A tether along an axis is drawn taut by one chain, and the next one moves at a right angle to it.
#[test]
fn tethers_leave_their_lattice() {
    let (start, _) = DIPOLES.split_once("[EndOfChain]").unwrap();
    let text = format!("{start}{STRAIGHT}\nchain_time = 1.309\n[FinalTimeEndOfRunEventHandler]\nend_of_run_time = 1");
    let folder = Folder::with(&text);
    for (dimension, number, side) in [(2, 8, 4.6), (2, 9, 4.5), (3, 16, 3.4), (3, 27, 4.0)] {
        let settings = format!(
            "--set HypercubicSetting.dimension={dimension} --set HypercubicSetting.system_length={side} \
             --set LatticeInputHandler.number_of_root_nodes={number}"
        );
        run_seeds(&folder, &settings);
    }
    let folder = Folder::with(
        &(text.replace("lattice_input", "pdb_input")
            + "\n[PdbInputHandler]\nfilename = 'start.pdb'\ncharge_values = 'electric_charge (charge_values)'"),
    );
    let atom = |x: f64| format!("ATOM      1  X   MOL A   1    {x:8.3}   1.000   0.000\n");
    fs::write(folder.path("start.pdb"), atom(1.0) + &atom(2.0)).unwrap();
    run_seeds(&folder, "");
}
