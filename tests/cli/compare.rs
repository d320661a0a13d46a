//! `verify` and `cookbook`.

use std::fs;

use crate::folder::{CHARGES, Folder};

const VERIFY: &str = "verify case.toml --seed 1 --precision 0.005";

#[test]
fn a_sound_file_agrees_whatever_its_end_time_and_sampling_and_nothing_is_written() {
    let folder = Folder::with(CHARGES);
    let printed = folder.printed(VERIFY, 0);
    assert!(printed.contains("P(r12 <") && printed.contains("energy <") && !printed.contains("warning"), "{printed}");
    assert!(!printed.contains("root separation"), "it repeats r12: {printed}");
    assert_eq!(folder.printed(VERIFY, 0), printed);
    folder.run(&format!("{VERIFY} --set FinalTimeEndOfRunEventHandler.end_of_run_time=0"), 0);
    folder.run(&format!("{VERIFY} --set FixedIntervalSamplingEventHandler.sampling_interval=1e9"), 0);
    assert_eq!(folder.files("").len(), 1);
}

#[test]
fn an_estimator_that_is_too_tight_fails() {
    let estimator = "--set CoulombFar.estimator=inner_point_estimator \
                     --set InnerPointEstimator.potential=merged_image_coulomb_potential";
    let verify = |prefactor: f64, status: i32| {
        let arguments = format!("{VERIFY} {estimator} --set InnerPointEstimator.prefactor={prefactor}");
        let printed = Folder::with(CHARGES).printed(&arguments, status);
        assert!(printed.contains("bound of `coulomb_cell_veto` was violated"), "{printed}");
        printed
    };
    assert!(verify(0.02, 1).contains("ECMC and Metropolis DISAGREE"));
    assert!(verify(0.3, 1).contains("BIASED"));
    assert!(verify(0.7, 0).contains("violated bounds do cause one"));
}

#[test]
fn too_little_data_is_undecided() {
    let printed = Folder::with(CHARGES).printed(&format!("{VERIFY} --max-wall-time 1ns --output-dir out"), 4);
    assert!(printed.contains("Undecided") && !printed.contains("agree"), "{printed}");
}

#[test]
fn hard_cores_without_any_energy_are_compared_by_their_separations() {
    let folder = Folder::with(include_str!("../../config_files/hard_disk_dipoles/single_hard_disk_dipole.toml"));
    let printed = folder.printed(VERIFY, 0);
    assert!(printed.contains("P(separation within a root") && !printed.contains("energy"), "{printed}");
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::with(CHARGES);
    let roots = format!("{VERIFY} --set RandomInputHandler.number_of_root_nodes");
    folder.refuses(&format!("{roots}=1001 --output-dir out"), "at most 1000");
    folder.refuses(&format!("{roots}=1"), "no separation or energy varies");
    folder.refuses("verify case.toml --precision nan", "standard error of a probability");
    folder.refuses("cookbook dipole", "nothing called `dipole`");
}

#[test]
fn the_cookbook_draws_what_it_prints_and_a_method_is_the_same_alone() {
    let folder = Folder::with("");
    let all = folder.printed("cookbook coulomb_atoms single_molecule --seed 1 --precision 0.005 --output-dir all", 0);
    assert_eq!(all.matches("agrees").count(), 5, "{all}");
    folder.run("cookbook coulomb_atoms/cell_veto --seed 1 --precision 0.005", 0);
    let read = |name: &str| fs::read_to_string(folder.path(name)).unwrap();
    let (curves, alone) = (read("all/coulomb_atoms.csv"), read("output/cookbook/coulomb_atoms.csv"));
    assert!(alone.contains("r12,cell_veto,") && alone.lines().all(|line| curves.contains(line)));
    let quoted = curves.lines().find_map(|line| line.strip_prefix("r12,Metropolis,0.6,")).unwrap();
    let probability: f64 = quoted.split(',').next().unwrap().parse().unwrap();
    assert!(all.contains(&format!("{probability:.4} ±")), "{quoted} is not in {all}");
    let page = read("all/report.html");
    assert!(page.contains(&read("all/coulomb_atoms.svg")) && page.contains(&read("all/single_molecule.svg")));
}

#[test]
fn every_method_of_the_cookbook_is_built_in() {
    let printed = Folder::with("").printed("cookbook --seed 1 --max-wall-time 1ns", 4);
    assert_eq!(printed.matches("undecided").count(), 3 + 2 * 7 + 4 + 2, "{printed}");
}
