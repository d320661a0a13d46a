//! `new`, and the liquids that it writes.

use crate::folder::{BINARY, Folder, finish};

fn generated(arguments: &str) -> Folder {
    Folder::with(&Folder::with("").printed(&format!("new {arguments}"), 0))
}

/// The mean of the values after the first fifth, and its standard error from 20 blocks.
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let blocks: Vec<f64> = values.chunks_exact(values.len() / 25).skip(5).take(20).map(mean).collect();
    let squares: Vec<f64> = blocks.iter().map(|block| (block - mean(&blocks)).powi(2)).collect();
    (mean(&blocks), (mean(&squares) / 19.0).sqrt())
}

#[test]
fn the_shipped_liquids_are_what_new_prints() {
    let shipped = [
        ("water --number 216", include_str!("../../config_files/liquids/water.toml")),
        ("lennard-jones --number 1000", include_str!("../../config_files/liquids/lennard_jones.toml")),
        ("plasma --number 1000", include_str!("../../config_files/liquids/plasma.toml")),
        ("hard-disks --number 870", include_str!("../../config_files/liquids/hard_disks.toml")),
    ];
    for (arguments, text) in shipped {
        assert_eq!(Folder::with("").printed(&format!("new {arguments}"), 0), text);
    }
}

#[test]
fn every_size_runs_without_a_violation() {
    let sizes =
        ["water --number 2", "water --number 5", "water --number 130", "water --number 700", "plasma --number 3"];
    let others = [
        "plasma --number 300 --beta 30",
        "plasma --number 700",
        "lennard-jones --number 700",
        "lennard-jones --number 400 --density 0.5",
        "hard-disks --number 2 --packing-fraction 0.3",
        "hard-disks --number 3",
        "hard-disks --number 7",
        "hard-disks --number 13",
    ];
    for arguments in sizes.iter().chain(&others) {
        generated(arguments).run("run case.toml --seed 1 --strict --end-time 400", 0);
    }
}

#[test]
fn what_cannot_run_is_refused() {
    let folder = Folder::with("");
    folder.refuses("new hard-disks --number 100 --packing-fraction 0.95", "forbids");
    folder.refuses("new hard-disks --number 3 --packing-fraction 0.7", "lower packing fraction");
    let too_many = folder.run("new hard-disks --number 100000000", 2);
    assert!(too_many.contains("limit") && !too_many.contains("packing"), "{too_many}");
    folder.refuses("new water --number 10 --packing-fraction 0.5", "only hard disks");
    folder.refuses("new plasma --number 10 --beta nan", "positive number");
}

#[test]
fn a_thin_plasma_counts_as_many_pairs_as_a_dense_one() {
    let [dense, thin] = ["", "--density 1e-6 --beta 200"].map(|options| {
        let folder = generated(&format!("plasma --number 20 {options}"));
        folder.run("run case.toml --seed 1", 0);
        let table = std::fs::read_to_string(folder.path("rdf.dat")).unwrap();
        let rows = table.lines().filter(|line| !line.starts_with('#'));
        rows.map(|row| row.split_whitespace().last().unwrap().parse::<f64>().unwrap()).sum::<f64>()
    });
    // The repulsion keeps the counts' noise below that of independent pairs.
    assert!(dense > 1e4 && (dense - thin).abs() < 4.5 * (dense + thin).sqrt(), "{dense} and {thin}");
}

/// Li et al., J. Chem. Phys. 157, 234111 (2022), for 72 disks in a square at a packing fraction of 0.65.
#[test]
fn hard_disks_have_the_published_pressure() {
    let folder = generated("hard-disks --number 72 --packing-fraction 0.65");
    folder.run("run case.toml --seed 1 --end-time 3e5", 0);
    let (mean, error) = mean_and_error(&folder.values("pressure.dat"));
    assert!((mean - 6.901_074).abs() < 4.5 * error && error < 0.02, "{mean} ± {error}");
}

#[test]
fn workers_and_the_plain_instruction_set_give_the_same_pressure() {
    let folder = generated("lennard-jones --number 60 --density 0.4 --beta 0.5");
    let run = "run case.toml --seed 1 --strict --end-time 1.5e4 --output-dir";
    let workers = "--set Run.mediator=multi_process_mediator --set MultiProcessMediator.number_cores=3";
    folder.run(&format!("{run} one"), 0);
    finish(folder.command(BINARY, &format!("{run} plain")).env("JELLYFYSH_NO_SIMD", "1"), 0);
    folder.run(&format!("{run} three {workers}"), 0);
    let (expected, expected_error) = mean_and_error(&folder.values("one/pressure.dat"));
    for name in ["plain", "three"] {
        let (mean, error) = mean_and_error(&folder.values(&format!("{name}/pressure.dat")));
        assert!((mean - expected).abs() < 4.5 * error.hypot(expected_error), "{name}: {mean} ± {error} for {expected}");
    }
}

#[test]
fn waters_with_cores_agree_with_metropolis() {
    let folder = generated("water --number 3 --density 0.0015 --beta 0.6");
    assert!(folder.printed("check case.toml", 0).contains("lennard_jones: lennard_jones_potential"));
    folder.run("verify case.toml --seed 1 --precision 0.01", 0);
}

/// Cells change how the events are found and not their law, so the two ways must find equally many.
#[test]
fn far_cells_give_the_events_of_the_pass_over_all_molecules() {
    let folder = generated("water --number 80 --density 0.008 --beta 0.2");
    let cells = "--set MoleculeCell.cells=cuboid_periodic_cells --set CuboidPeriodicCells.cells_per_side=14 \
                 --set CuboidPeriodicCells.neighbor_layers=2";
    let [(all, all_error, _), (parts, parts_error, far)] = ["", cells].map(|cells| {
        folder.run(
            &format!(
                "run case.toml --seed 1 --strict --end-time 500 --replicas 24 --overwrite --summary s.json {cells}"
            ),
            0,
        );
        let summary: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.path("s.json")).unwrap()).unwrap();
        let events =
            |of: &serde_json::Value, part: &str| of["tags"][format!("coulomb_{part}")]["confirmed"].as_f64().unwrap();
        let total = |of| events(of, "nearby") + events(of, "surplus") + events(of, "cell_veto");
        let totals: Vec<f64> = summary["replicas"].as_array().unwrap().iter().map(total).collect();
        let mean = totals.iter().sum::<f64>() / 24.0;
        let error = (totals.iter().map(|total| (total - mean).powi(2)).sum::<f64>() / (23.0 * 24.0)).sqrt();
        (mean, error, events(&summary, "cell_veto") / 24.0)
    });
    let error = all_error.hypot(parts_error);
    assert!((all - parts).abs() < 4.5 * error && far > 20.0 * error, "{all} and {parts} ± {error}, of which {far} far");
}

const FINE_MESH: &str = "--set SingleActiveCellOccupancy.cells=cuboid_periodic_cells \
                         --set CuboidPeriodicCells.cells_per_side=12 --set CuboidPeriodicCells.neighbor_layers=1";

/// The cells are far smaller than the distance between the charges, so the mesh has most of each force.
#[test]
fn charges_on_a_mesh_agree_with_metropolis() {
    let folder = generated("plasma --number 10 --beta 8");
    assert!(folder.printed(&format!("check case.toml {FINE_MESH}"), 0).contains("and a mesh"));
    folder.run(&format!("verify case.toml --seed 1 --precision 0.005 {FINE_MESH}"), 0);
}

#[test]
fn a_mesh_saves_events_and_is_rebuilt_from_a_checkpoint() {
    let folder = generated("plasma --number 700");
    let run = |arguments: &str| {
        folder.run(&format!("{arguments} --strict --overwrite --summary s.json"), 0);
        let summary: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.path("s.json")).unwrap()).unwrap();
        summary["tags"]["cell_veto"].clone()
    };
    let whole = run("run case.toml --seed 1 --end-time 600");
    let plain = run("run case.toml --seed 1 --end-time 600 --set LeafUnitCellVetoEventHandler.mesh=false");
    assert!(2 * whole["confirmed"].as_u64().unwrap() < plain["confirmed"].as_u64().unwrap(), "{whole} {plain}");
    run("run case.toml --seed 1 --end-time 250 --output-dir part");
    assert_eq!(run("resume part/plasma.checkpoint --end-time 600"), whole);
}

/// These are large enough for batches of vetoes and, with AVX-512, for tiles. A checkpoint holds neither.
#[test]
fn large_liquids_resume_as_if_unbroken() {
    for (liquid, checkpoint) in [("water --number 700", "water"), ("lennard-jones --number 1000", "lennard_jones")] {
        let folder = generated(liquid);
        let run = "run case.toml --seed 1 --strict --set StructureSampling.sampling_interval=70";
        folder.run(&format!("{run} --end-time 300 --output-dir whole --summary whole.json"), 0);
        folder.run(&format!("{run} --end-time 110 --output-dir part"), 0);
        folder.run(&format!("resume part/{checkpoint}.checkpoint --end-time 300 --summary part.json"), 0);
        folder.assert_same_outputs("part", "whole");
        assert_eq!(folder.json("part.json")["tags"], folder.json("whole.json")["tags"]);
    }
}

/// Collisions draw no random numbers, so the chain is the same however they are found, until rounding tells.
#[test]
fn hard_spheres_collide_alike_with_and_without_cells() {
    for (dimension, side) in [(2, 14.0), (3, 6.0)] {
        let folder = generated("hard-disks --number 100");
        // On a lattice, some collisions are simultaneous.
        let text = std::fs::read_to_string(folder.path("case.toml"))
            .unwrap()
            .replace("lattice_in", "random_in")
            .replace("LatticeIn", "RandomIn");
        std::fs::write(folder.path("case.toml"), &text).unwrap();
        let pairs = text
            .replace("excluded_cells", "factor_type_map_in_state")
            .replace("\"cell_boundary (cell_boundary_tagger)\",", "");
        std::fs::write(folder.path("pairs.toml"), pairs.replace("[\"single_active_cell_occupancy\"]", "[]")).unwrap();
        let [cells, pairs] = ["case", "pairs"].map(|name| {
            let setting =
                format!("--set HypercubicSetting.dimension={dimension} --set HypercubicSetting.system_length={side}");
            let output =
                "--set PressureSampling.sampling_interval=4 --set RadialDistributionOutputHandler.maximum_separation=2";
            folder.run(&format!("run {name}.toml --seed 1 --end-time 40 --overwrite {setting} {output}"), 0);
            folder.values("pressure.dat")
        });
        assert!(
            cells.len() >= 9 && cells.iter().zip(&pairs).all(|(a, b)| (a - b).abs() < 1e-6 * a),
            "{cells:?} {pairs:?}"
        );
    }
}
