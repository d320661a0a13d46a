//! Inputs that would run, but are not what was meant; and the energy that is reported.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use crate::folder::{CHARGES, Folder, with_outputs};

const WATERS: &str = include_str!("../../config_files/water/coulomb_power_bounded_lj_inverted.toml");
const DIPOLES: &str = include_str!("../../config_files/dipoles/atom_factors.toml");
const ATOMS: &str = include_str!("../../config_files/liquids/lennard_jones.toml");
const DISKS: &str = include_str!("../../config_files/liquids/hard_disks.toml");

#[track_caller]
fn assert_warns(folder: &Folder, arguments: &str, words: &[&str]) {
    let log = folder.run(arguments, 0);
    assert!(log.contains("warning") && words.iter().all(|word| log.contains(word)), "expected {words:?} in: {log}");
}

/// A configuration that starts from these molecules.
fn started_from(config: &str, charges: &str, molecules: &[Vec<[f64; 3]>]) -> Folder {
    let is_kept = |section: &&str| !section.starts_with("RandomInputHandler]") && !section.contains("NodeCreator]");
    let text = config.split("\n[").filter(is_kept).collect::<Vec<_>>().join("\n[");
    let text = text
        .replace("input_handler = \"random_input_handler\"", "")
        .replace("[InputOutputHandler]", "[InputOutputHandler]\ninput_handler = 'pdb_input_handler'");
    let folder = Folder::with(&format!(
        "{text}\n[PdbInputHandler]\nfilename = 'start.pdb'\ncharge_values = '{charges} (charge_values)'"
    ));
    let mut lines = String::new();
    for (number, molecule) in molecules.iter().enumerate() {
        for (leaf, [x, y, z]) in molecule.iter().enumerate() {
            lines += &format!("ATOM      1  X{leaf}  MOL A{number:4}    {x:8.3}{y:8.3}{z:8.3}\n");
        }
    }
    fs::write(folder.path("start.pdb"), lines).unwrap();
    folder
}

fn water([x, y, z]: [f64; 3], scale: f64) -> Vec<[f64; 3]> {
    vec![[x + 0.845 * scale, y + 0.557 * scale, z], [x, y, z], [x - 0.845 * scale, y + 0.557 * scale, z]]
}

#[test]
fn shipped_configurations_have_no_warning() {
    let (folder, shipped) = (Folder::with(""), Path::new(env!("CARGO_MANIFEST_DIR")).join("config_files"));
    let files = folder.files(shipped.to_str().unwrap());
    let texts = files.iter().filter(|(path, _)| path.extension().is_some_and(|ending| ending == "toml"));
    let mut count = 0;
    for (path, _) in texts {
        let short = if path.starts_with("systems") { "--set Measure.sweeps=10" } else { "--end-time 1" };
        let log =
            folder.run(&format!("run {} --seed 1 {short} --no-report --overwrite", shipped.join(path).display()), 0);
        assert!(!log.contains("warning"), "{}: {log}", path.display());
        count += 1;
    }
    assert!(count > 20);
}

#[test]
fn what_new_prints_has_no_warning() {
    for liquid in ["water", "lennard-jones", "plasma", "hard-disks"] {
        for number in [8, 64] {
            let command = format!("new {liquid} --number {number}");
            let folder = Folder::with(&Folder::with("").printed(&command, 0));
            let log = folder.run(&command, 0) + &folder.run("run case.toml --seed 1 --end-time 1 --no-report", 0);
            assert!(!log.contains("warning"), "{command}: {log}");
        }
    }
}

#[test]
fn cutoffs_and_cores_that_meet_their_images_are_named() {
    let few =
        "--set LatticeInputHandler.number_of_root_nodes=2 --set RadialDistributionOutputHandler.maximum_separation=0.4";
    let check = |side: f64| format!("check case.toml {few} --set HypercubicSetting.system_length={side}");
    let cut = ATOMS
        .replace("\"lennard_jones_potential", "\"cutoff_lennard_jones_potential")
        .replace("[LennardJonesPotential]", "[CutoffLennardJonesPotential]\ncutoff = 2.5");
    assert_warns(&Folder::with(&cut), &check(4.9), &["cutoff 2.5", "half the box, 2.45"]);
    assert!(!Folder::with(&cut).run(&check(5.0), 0).contains("warning"));
    assert_warns(&Folder::with(ATOMS), &check(1.6), &["core repels", "half the box, 0.8"]);
    assert_warns(&Folder::with(DISKS), &check(1.8), &["diameter 1", "half the box, 0.9"]);
    Folder::with(DISKS).refuses(&check(0.9).replace("nodes=2", "nodes=1"), "overlaps its own image");
}

#[test]
fn slips_in_a_molecule_are_named() {
    let folder = Folder::with(WATERS);
    for (setting, words) in [
        ("ElectricCharge.charge_values=0.41,-0.8,0.41", ["net charge of 0.02", "add up to 0"]),
        ("Harmonic.factors=[[0,1]]", ["no bond holds leaf 2", "2 of 3"]),
        ("Harmonic.factors=[[1,2]]", ["no bond holds leaf 0", "2 of 3"]),
        ("HypercubicSetting.beta=300", ["1.677 K", "for 300 K it is 1.677"]),
        ("HypercubicSetting.beta=0.004", ["mol/kcal", "for 250 K it is 2.013"]),
        ("LennardJonesPotential.characteristic_length=0.3165", ["0.3165 Å", "1 nm is 10 Å"]),
    ] {
        assert_warns(&folder, &format!("check case.toml --set {setting}"), &words);
    }
}

#[test]
fn new_names_the_unit_of_a_value_that_has_another() {
    let folder = Folder::with("");
    assert_warns(&folder, "new water --number 64 --density 1", &["Å³", "1 g/cm³ is --density 0.03343"]);
    assert_warns(&folder, "new water --number 8 --beta 350", &["mol/kcal", "for 350 K it is 1.438"]);
    assert_warns(&folder, "new lennard-jones --number 64 --beta 87", &["87 kT", "not a temperature"]);
    assert_warns(&folder, "new lennard-jones --number 500 --density 21", &["density of 21", "fill the box"]);
    assert_warns(&folder, "new plasma --number 8 --beta 1e4", &["coupling", "not a temperature"]);
    folder.refuses("new water --number 8 --density 997", "997 kg/m³ is --density 0.03333");
    folder.refuses("new hard-disks --number 8 --packing-fraction 70", "70% is 0.7");
}

#[test]
fn a_clashing_start_is_named() {
    let start = |molecules: &[Vec<[f64; 3]>]| started_from(WATERS, "electric_charge", molecules);
    let apart = start(&[water([0.1, 5.0, 5.0], 1.0), water([9.9, 5.1, 7.5], 1.0)]);
    assert!(!apart.run("check case.toml", 0).contains("warning"));
    let across = start(&[water([5.0; 3], 1.0), water([0.1, 5.0, 5.0], 1.0), water([9.9, 5.1, 5.2], 1.0)]);
    assert_warns(&across, "check case.toml", &["(1, 1) and (2, 1) start 0.3 apart"]);
    let in_nanometres = start(&[water([1.0; 3], 0.1), water([5.0; 3], 0.1)]);
    assert_warns(&in_nanometres, "check case.toml", &["`harmonic`", "unit of length"]);
}

/// The Coulomb energy of a start in a cube of side 4.
fn coulomb_energy(config: &str, molecules: &[Vec<[f64; 3]>]) -> f64 {
    let config = with_outputs(config, &[("energy", "potential_energy", "filename = 'energy.dat'", 1e-10)]);
    let folder = started_from(&config, "electric_charge", molecules);
    folder.run("run case.toml --seed 1 --end-time 2e-10 --set HypercubicSetting.system_length=4", 0);
    let text = fs::read_to_string(folder.path("energy.dat")).unwrap();
    let names = text.lines().find_map(|line| line.strip_prefix("# Columns:")).unwrap().split_whitespace();
    let values = text.lines().find(|line| !line.starts_with('#')).unwrap().split_whitespace();
    names.zip(values).filter(|(name, _)| name.contains("coulomb")).map(|(_, value)| value.parse::<f64>().unwrap()).sum()
}

fn cube(per_side: i32) -> impl Iterator<Item = [f64; 3]> {
    let sites =
        (0..per_side.pow(3)).map(move |site| [site % per_side, site / per_side % per_side, site / per_side.pow(2)]);
    sites.map(|site| site.map(f64::from))
}

/// The Madelung energies of the body-centred and the simple cubic plasma, over the radius of a charge's share of the box.
#[test]
fn a_lattice_of_charges_has_its_published_energy() {
    let corners = || cube(2).map(|site| vec![site.map(|part| 2.0 * part)]);
    let centres = corners().map(|site| vec![site[0].map(|part| part + 1.0)]);
    for (sites, constant) in
        [(Vec::from_iter(corners().chain(centres)), -0.895_929_256), (corners().collect(), -0.880_059_442)]
    {
        let number = sites.len() as f64;
        let expected = number * constant / (3.0 * 64.0 / (4.0 * PI * number)).cbrt();
        let found = coulomb_energy(CHARGES, &sites);
        assert!((found / expected - 1.0).abs() < 1e-7, "{found} for {expected}");
    }
}

/// Rock salt, cut into dipoles. Each lacks only the bare attraction of its own two charges.
#[test]
fn a_lattice_of_molecules_has_its_published_energy() {
    let cations = cube(4).filter(|[x, y, z]| (x + y + z) % 2.0 == 0.0);
    let dipoles: Vec<_> = cations.map(|[x, y, z]| vec![[x, y, z], [x + 1.0, y, z]]).collect();
    let found = coulomb_energy(DIPOLES, &dipoles);
    assert!((found / 32.0 - (1.0 - 1.747_564_595)).abs() < 1e-7, "{found}");
}

#[test]
fn an_ini_file_may_have_variables_and_no_lower_bound() {
    let text = CHARGES.replace('"', "").replace("\n]", "\n    ]").replace(
        "[CoulombFar]",
        "[DEFAULT]\nnone = -inf ; as in Python\n[InnerPointEstimator]\nempirical_lower_bound = %(none)s\n\
         points_per_side = 2\npotential = merged_image_coulomb_potential\n[CoulombFar]",
    );
    let folder = Folder::with("");
    fs::write(folder.path("case.ini"), text).unwrap();
    let log = folder.run("check case.ini --set CoulombFar.estimator=inner_point_estimator", 0);
    assert!(!log.contains("InnerPointEstimator"), "{log}");
}
