//! Configurations as users write and save them, and the commands that look at them.

use std::fs;
use std::path::Path;

use crate::folder::{BINARY, CHARGES, Folder};

/// Two dipoles in the manner of the Python application, with a factor set in a folder above the file.
const DIPOLES: &str = "\
; A spring, and a repulsion in ångströms
[DEFAULT]
factor_type_maps = factor_type_maps

[TagActivator]
taggers =
    bond (factor_type_map_in_state_tagger), soft_core(factor_type_map_in_state_tagger),
    sampling (no_in_state_tagger), end_of_chain (no_in_state_tagger),
    start_of_run (no_in_state_tagger), end_of_run (no_in_state_tagger)
[FactorTypeMaps]
filename: factor sets/v1.0.txt
[Bond]
event_handler = two_leaf_unit_event_handler
trash = bond, soft_core
create = bond, soft_core
number_event_handlers = 1
[TwoLeafUnitEventHandler]
potential = spring (displaced_even_power_potential)
[Spring]
equilibrium_separation = .1  # its length at rest
prefactor = 2.e2
[SoftCore]
event_handler = repulsion (two_leaf_unit_event_handler)
[Repulsion]
potential = inverse_power_potential
[InversePowerPotential]
power = 6
prefactor = 1.e-3
[FixedIntervalSamplingEventHandler]
sampling_interval = 0.5
first_event_time_zero = yes
[SingleIndependentActivePeriodicDirectionEndOfChainEventHandler]
chain_time = 0.7
[FinalTimeEndOfRunEventHandler]
end_of_run_time = 20
[InputOutputHandler]
output_handlers = separation_output_handler
[SeparationOutputHandler]
filename = r.dat
[RandomInputHandler]
random_node_creator = dipole_random_node_creator
number_of_root_nodes = 2
[Run]
seed = 18446744073709551615
";
const FACTORS: &str = "# Leaves in Å\n[0, 1], Bond\n[0, 3], SoftCore\n[1, 2], SoftCore\n";

/// A folder with `runs/dipoles.ini` and its factor set, both saved in some way.
fn saved(save: impl Fn(&str) -> Vec<u8>) -> Folder {
    let folder = Folder::with("");
    for (name, text) in [("top/runs/dipoles.ini", DIPOLES), ("top/factor sets/v1.0.txt", FACTORS)] {
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        fs::write(folder.path(name), save(text)).unwrap();
    }
    folder
}

fn printed(folder: &Folder, arguments: &str) -> String {
    let output = folder.command(BINARY, arguments).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// To add a case, write the file, and save what `jellyfysh check -q` says of it as its `.message`.
#[test]
fn each_bad_file_gets_its_message_and_writes_nothing() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bad_files");
    let paths = cases.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let configurations: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|end| end == "toml" || end == "ini")).collect();
    assert!(configurations.len() > 80);
    let folder = Folder::with("");
    for path in configurations {
        let log = crate::folder::finish(folder.command(BINARY, "run -q").arg(&path), 2);
        let expected = fs::read_to_string(path.with_extension("message")).unwrap();
        assert_eq!(log.replace(&format!("{}/", cases.display()), ""), expected);
        assert_eq!(folder.path("").read_dir().unwrap().count(), 1, "{} wrote something", path.display());
    }
}

#[test]
fn files_beyond_the_limits_and_binary_files_are_refused() {
    let folder = Folder::with(&"# padding\n".repeat(110_000));
    folder.refuses("run case.toml", "larger than the limit of 1 MiB");
    let list = |length: usize, item: &dyn Fn(usize) -> String| (0..length).map(item).collect::<String>();
    let tag = |tag| format!("'t{tag} (cell_boundary_tagger)', ");
    for (text, cause) in [
        (list(1001, &|section| format!("[S{section}]\n")), "more sections than the limit"),
        (format!("[A]\n{}", list(1001, &|key| format!("k{key} = 1\n"))), "more keys than the limit"),
        (CHARGES.replace("[1.0]", &format!("[{}]", "1, ".repeat(10_001))), "longer than the limit"),
        (
            CHARGES.replace("taggers = [", &format!("taggers = [{}", list(57, &tag))),
            "65 taggers are more than the limit",
        ),
        (format!("[A]\nb = {}", "[".repeat(100_000)), "invalid TOML"),
        ("\u{1f}\u{8}\0\0\0".to_owned(), "it is not text"),
    ] {
        Folder::with(&text).refuses("run case.toml", cause);
    }
}

#[test]
fn overrides_are_checked_like_the_file() {
    let folder = Folder::with(CHARGES);
    folder.refuses("check case.toml --set beta=2", "expected Section.key=VALUE");
    folder.refuses("check case.toml --set HypercubicSetting.bta=2", "did you mean `beta`?");
    folder.refuses("check case.toml --set Setting.beta=2", "`beta` is a key of: HypercubicSetting");
    folder.refuses("run case.toml --end-time inf", "finite");
}

#[test]
fn check_describes_the_system_and_warns_of_unused_sections() {
    let folder = Folder::with(&format!("{CHARGES}\n[Leftover]\n"));
    let report = printed(&folder, "check case.toml --set RandomInputHandler.number_of_root_nodes=7");
    for line in [
        "roots: 7, leaves in each: 1",
        "coulomb: merged_image_coulomb_potential (prefactor = 1.0)",
        "3 × 5 × 7 cells, 27 of them nearby",
        "trash and create (derived): coulomb_nearby, coulomb_surplus, coulomb_cell_veto, cell_boundary\n",
    ] {
        assert!(report.contains(line), "expected {line:?} in: {report}");
    }
    assert!(folder.run("check case.toml", 0).contains("nothing uses the section [Leftover]"));
    assert_eq!(folder.files("").len(), 1);
}

#[test]
fn a_converted_file_gives_the_same_samples_without_its_factor_set() {
    let folder = saved(|text| text.into());
    folder.run("run top/runs/dipoles.ini --output-dir ini", 0);
    fs::write(folder.path("case.toml"), printed(&folder, "convert top/runs/dipoles.ini")).unwrap();
    fs::remove_dir_all(folder.path("top")).unwrap();
    assert!(!folder.run("run case.toml --output-dir toml --no-report", 0).contains("warning"));
    assert_eq!(folder.values("ini/r_13.dat").len(), 2 * 41);
    folder.assert_same_outputs("ini", "toml");
}

#[test]
fn files_as_people_save_them_give_the_same_samples() {
    let samples = |folder: Folder| {
        folder.run("run top/runs/dipoles.ini", 0);
        folder.values("r_14.dat")
    };
    let clean = samples(saved(|text| text.into()));
    let ways: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.replace("    ", "\t").replace(" = ", "\t=\t").replace('\n', " \t\n").into(),
        |text| text.replace("soft_core\n", "soft_core,\n").replace("Core\n", "Core,\n").into(),
        |text| {
            text.lines()
                .map(|line| if line.starts_with("filename") { format!("{line}\n") } else { line.to_uppercase() + "\n" })
                .collect::<String>()
                .into()
        },
    ];
    ways.into_iter().enumerate().for_each(|(way, save)| assert_eq!(samples(saved(save)), clean, "way {way}"));
}

#[test]
fn a_factor_type_that_the_file_lacks_gets_a_warning() {
    let folder = saved(|text| text.replace(", SoftCore", ", SoftCores").into());
    let log = folder.run("check top/runs/dipoles.ini", 0);
    assert!(log.contains("lists no factor of type SoftCore, so") && log.contains("it lists SoftCores"), "{log}");
}

#[test]
fn examples_are_written_out_and_edits_are_kept() {
    let folder = Folder::with("");
    let name = "config_files/coulomb_atoms/cell_veto.toml";
    assert!(printed(&folder, "examples").contains(name));
    assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), CHARGES);
    fs::write(folder.path(name), "mine").unwrap();
    assert!(folder.run("examples", 0).contains(&format!("kept {name}")));
    assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), "mine");
    folder.refuses("examples case.toml", "is a file");
}

#[test]
fn describe_and_completions_know_their_subjects() {
    let folder = Folder::with("");
    assert!(printed(&folder, "describe").contains("\n  proven_estimator\n"));
    assert!(printed(&folder, "describe LennardJonesPotential").contains("characteristic_length: finite number > 0"));
    folder.refuses("describe lennard_jones", "did you mean `lennard_jones_potential`?");
    assert!(printed(&folder, "completions bash").contains("--end-time"));
}

#[test]
fn an_attraction_without_a_core_gets_a_warning() {
    let warns =
        |folder: Folder| folder.run("check top/runs/dipoles.ini", 0).contains("`soft_core` attracts without limit");
    assert!(warns(saved(|text| text.replace("1.e-3", "-1.e-3").into())));
    assert!(!warns(saved(|text| text.into())));
}

#[test]
fn a_clock_that_stops_ends_the_run_and_names_the_particles() {
    let folder = saved(|text| text.replace("2.e2", "1e30").into());
    let log = folder.run("run top/runs/dipoles.ini --max-wall-time 1m", 1);
    assert!(log.contains("the clock has stopped") && log.contains("in tag `bond`"), "{log}");
    assert!(log.contains(", 0)") && log.contains(", 1)"), "{log}");
}

#[test]
fn an_output_of_the_wrong_kind_gets_a_warning() {
    let folder =
        Folder::with(&crate::folder::with_outputs(CHARGES, &[crate::folder::DUMP, ("idle", "dummy", "", 1.0)]));
    let log = |assignment: &str| folder.run(&format!("check case.toml --set {assignment}"), 0);
    assert!(log("DumpTimer.output_handler=separation_output_handler").contains("asks for checkpoints"));
    assert!(log("IdleTimer.output_handler=dump_output").contains("asks for samples"));
    assert!(!log("DumpTimer.output_handler=idle_output").contains("asks for"));
}
