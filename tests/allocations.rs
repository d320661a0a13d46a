//! The loop allocates nothing once it is warm. This is a binary of its own, because it replaces the allocator.

use jellyfysh::{Inputs, Options};

#[test]
fn a_longer_run_allocates_no_more() -> Result<(), Box<dyn std::error::Error>> {
    let files = [
        "coulomb_atoms/power_bounded",
        "coulomb_atoms/cell_bounded",
        "dipoles/cell_veto",
        "dipoles/dipole_motion",
        "water/coulomb_cell_veto_lj_cell_veto",
        "water/single_molecule",
        "hard_disk_dipoles/hard_disk_dipoles",
        "liquids/water",
        "liquids/hard_disks",
    ];
    for file in files {
        let mut inputs = Inputs::from_file(format!("{}/config_files/{file}.toml", env!("CARGO_MANIFEST_DIR")))?;
        if file.starts_with("liquids") {
            // A radial distribution function is written anew, whole, at each of its samples.
            inputs.set("StructureSampling.sampling_interval=1e9")?;
        }
        let mut counts = Vec::new();
        // The first run also fills what the process builds only once. Each is long enough to meet a surplus unit.
        for end_time in [8e3, 8e3, 16e3] {
            let (folder, mut options) = (tempfile::tempdir()?, Options::default());
            (options.seed, options.end_time, options.output_dir) =
                (Some(1), Some(end_time), Some(folder.path().into()));
            let mut summary = None;
            counts.push(
                allocation_counter::measure(|| summary = Some(jellyfysh::run(inputs.clone(), &options))).count_total,
            );
            assert_eq!(summary.transpose()?.map(|summary| summary.simulated_time), Some(end_time));
        }
        assert!(counts[1] > 0 && counts[1] == counts[2], "{file}: {counts:?}");
    }
    Ok(())
}

/// Its lists of partners keep their memory, but grow whenever a chain meets more partners than any before it.
/// Only a move of the volume builds them anew.
#[test]
fn a_merged_chain_allocates_only_as_its_lists_grow() -> Result<(), Box<dyn std::error::Error>> {
    for file in ["argon", "brine", "polydisperse_disks", "polymer_melt"] {
        let mut inputs = Inputs::from_file(format!("{}/config_files/systems/{file}.toml", env!("CARGO_MANIFEST_DIR")))?;
        for key in ["observables=['density']", "warm_up=4", "sweeps=10000", "samples=1"] {
            inputs.set(&format!("Measure.{key}"))?;
        }
        let mut counts = Vec::new();
        for end_time in [5.0, 10.0, 30.0] {
            let (folder, mut options) = (tempfile::tempdir()?, Options::default());
            (options.seed, options.end_time, options.output_dir) =
                (Some(1), Some(end_time), Some(folder.path().into()));
            let mut summary = None;
            counts.push(
                allocation_counter::measure(|| summary = Some(jellyfysh::run(inputs.clone(), &options))).count_total,
            );
            assert_eq!(summary.transpose()?.map(|summary| summary.simulated_time), Some(end_time));
        }
        // The 20 further sweeps are thousands of chains.
        assert!(counts[1] > 0 && counts[2] < counts[1] + 100, "{file}: {counts:?}");
    }
    Ok(())
}
