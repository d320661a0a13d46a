use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const CELL: &str = "CRYST1   10.000   10.000   10.000   0.00   0.00   0.00 P 1           1\n";

/// A line that ends with its coordinates.
fn atom(name: &str, residue: &str, x: f64) -> String {
    format!("HETATM*****  {name:3} SOL A{residue:>4}    {x:8.3}   2.000  -3.000\n")
}

fn waters(order: [&str; 3], residues: impl IntoIterator<Item = String>) -> String {
    let molecule = |residue: String| (0..3).map(|leaf| atom(order[leaf], &residue, leaf as f64)).collect::<String>();
    residues.into_iter().map(molecule).collect()
}

fn two_waters(order: [&str; 3]) -> String {
    waters(order, ["1".into(), "2".into()])
}

fn read_in(lengths: &[f64], text: &str, names: &[&str]) -> Result<Particles, String> {
    let source = Arc::new(Source { name: "in.pdb".into(), text: text.into() });
    let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
    let charges = [Charge { name: "electric".into(), values: vec![0.41, -0.82, 0.41] }];
    let handler = PdbInputHandler::new(&source, &PeriodicBox::new(lengths), &names, &charges);
    handler.map(|handler| handler.particles).map_err(|fault| fault.to_string())
}

fn read(text: &str, names: &[&str]) -> Result<Particles, String> {
    read_in(&[10.0; 3], text, names)
}

#[test]
fn files_as_programs_write_them_give_the_same_particles() {
    let plain = two_waters(["H1", "O", "H2"]);
    let expected = read(&plain, &[]).unwrap();
    assert_eq!((expected.topology.leaves_per_root(), expected.positions[5].0), (3, [2.0, 2.0, -3.0, 0.0]));
    let one = waters(["H1", "O", "H2"], ["1".into()]);
    for text in [
        format!("# licence\nREMARK\nREMARK é {}\nHEADER x\n{CELL}{plain}CONECT 1\nEND", "long ".repeat(40)),
        format!("MODEL 1\n{plain}ENDMDL\nMODEL 2\n{one}ENDMDL\n"),
        format!("{one}TER\n{one}TER\n"),
        plain.replace('\n', " \t\r\n").to_lowercase(),
        plain.replace('\n', "\r"),
        plain.replace("HETATM*****", "ATOM 100000"),
        plain.replace("HETATM*****", "HETATM1000000"),
        plain.replace("A   ", "A1000"),
        plain.replace("A   2", "A   1"),
        plain.lines().map(|line| line.replace(" SOL", "ASOL") + "\n" + &line.replace(" SOL", "BSOL") + "\n").collect(),
        format!("CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1\n{plain}"),
        format!("CRYST1 10.0 10.0 10.0 90 90 90 P 1\n{plain}"),
    ] {
        assert_eq!(read(&text, &[]).as_ref(), Ok(&expected), "{text}");
    }
}

#[test]
fn residue_numbers_may_wrap_or_run_out() {
    let wrapped = (1..10_010).map(|number| (number % 10_000).to_string());
    let text = waters(["H", "O", "H"], wrapped.chain(["A000", "****", "****"].map(String::from)));
    let particles = read(&text, &[]).unwrap();
    assert_eq!(particles.positions.len(), 3 * 10_012);
    assert!(particles.positions.iter().enumerate().all(|(leaf, position)| position[0] == (leaf % 3) as f64));
}

#[test]
fn coordinates_may_overflow_their_columns() {
    for [x, y, z] in
        [[-1234.567, 2.0, 3.0], [12345.678, 1234.567, 1234.567], [1.0, -1000.001, 3.0], [1.0, 2.0, -4321.987]]
    {
        let line = |name| format!("ATOM      1  {name}   SOL A   1    {x:8.3}{y:8.3}{z:8.3}  1.00  0.00{name:>12}\n");
        assert_eq!(read(&["H", "O", "H"].map(line).concat(), &[]).unwrap().positions[2].0, [x, y, z, 0.0]);
    }
}

#[test]
fn names_or_elements_reorder_the_atoms() {
    let text = two_waters(["OW", "HW1", "HW2"]);
    let places = |names: &[&str]| read(&text, names).unwrap().positions.iter().map(|at| at[0]).collect::<Vec<_>>();
    assert_eq!(places(&["H", "O", "H"]), [1.0, 0.0, 2.0, 1.0, 0.0, 2.0]);
    assert_eq!(places(&["H", "ow", "HW1"]), [2.0, 0.0, 1.0, 2.0, 0.0, 1.0]);
}

#[test]
fn faults_are_named_with_their_line() {
    let plain = two_waters(["H", "O", "H"]);
    let mixed = waters(["H", "O", "H"], ["1".into()]) + &waters(["O", "H", "H"], ["2".into()]);
    let wrong_element = plain.replace('\n', "  1.00  0.00           O\n");
    for (result, line, cause) in [
        (read(&two_waters(["OW", "HW1", "HW2"]), &[]), 1, "do not fit the atoms OW, HW1, HW2"),
        (read(&mixed, &[]), 4, "residue SOL A 2 is O, H, H"),
        (read(&plain, &["H", "N", "H"]), 1, "the configuration names H, N, H"),
        (read(&plain, &["H", "O"]), 1, "the configuration names H, O"),
        (read(&wrong_element, &["H", "O", "H"]), 1, "named H has the element O"),
        (read(&(plain.clone() + &atom("H", "3", 0.0)), &[]), 7, "residue SOL A 3 has 1 atoms"),
        (read(&plain[..plain.len() - 3], &[]), 6, "cut off"),
        (read(&plain.replace('.', ","), &[]), 1, "not a comma"),
        (read(&plain.replace("  2.000", "    nan"), &[]), 1, "the y coordinate"),
        (read(&format!(" {plain}"), &[]), 1, "first column"),
        (read(&(CELL.replace("  0.00 P", "120.00 P") + &plain), &[]), 1, "must be a cuboid"),
        (read_in(&[10.0, 10.0, 10.01], &format!("{CELL}{plain}"), &[]), 1, "the setting's box"),
        (read_in(&[10.0; 2], &format!("{CELL}{plain}"), &[]), 1, "third box length"),
        (read(&(CELL.replace("10.000", " 1.000") + &plain), &[]), 1, "the setting's box"),
        (read_in(&[10.0; 2], &plain, &[]), 1, "third coordinate"),
    ] {
        let message = result.unwrap_err();
        assert!(message.contains(&format!("in.pdb:{line}")) && message.contains(cause), "{cause}: {message}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_gives_a_refusal_or_whole_finite_molecules(place in 0..390usize, cut in 0..9usize, new in "[ -~é\t\n]{0,6}") {
        let mut text = format!("{CELL}{}", two_waters(["H", "O", "H"]));
        text.replace_range(place..place + cut, &new);
        if let Ok(particles) = read(&text, &[]) {
            prop_assert!(particles.positions.len() % particles.topology.leaves_per_root() == 0);
            prop_assert!(particles.positions.iter().all(|position| position.0.iter().all(|x| x.is_finite())));
        }
    }
}
