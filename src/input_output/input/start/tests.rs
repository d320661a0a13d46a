use std::sync::Arc;

use super::StartFile;
use super::samples::*;
use crate::error::Source;
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{BondForm, Mixture};

/// Two waters in each format. The second straddles a face.
const XYZ: &str = "6
Lattice=\"10 0 0 0 11 0 0 0 12\" Properties=species:S:1:pos:R:3
O 2.00 3.00 4.00
H 2.80 3.60 4.00
H 1.20 3.60 4.00
O 9.70 7.00 8.00
H 0.30 7.00 8.80
H 0.30 7.00 7.20
";
const GRO: &str = "Two waters t= 0.00000
    6
    1SOL     OW    1   0.200   0.300   0.400
    1SOL    HW1    2   0.280   0.360   0.400
    1SOL    HW2    3   0.120   0.360   0.400
    2SOL     OW    4   0.970   0.700   0.800
    2SOL    HW1    5   0.030   0.700   0.880
    2SOL    HW2    6   0.030   0.700   0.720
   1.00000   1.10000   1.20000
";
const PDB: &str = "CRYST1   10.000   11.000   12.000  90.00  90.00  90.00 P 1           1
HETATM    1  O   HOH A   1       2.000   3.000   4.000  1.00  0.00           O
HETATM    2  H1  HOH A   1       2.800   3.600   4.000  1.00  0.00           H
HETATM    3  H2  HOH A   1       1.200   3.600   4.000  1.00  0.00           H
HETATM    4  O   HOH A   2       9.700   7.000   8.000  1.00  0.00           O
HETATM    5  H1  HOH A   2       0.300   7.000   8.800  1.00  0.00           H
HETATM    6  H2  HOH A   2       0.300   7.000   7.200  1.00  0.00           H
END
";
const WHOLE: [[f64; 3]; 6] =
    [[2.0, 3.0, 4.0], [2.8, 3.6, 4.0], [1.2, 3.6, 4.0], [9.7, 7.0, 8.0], [10.3, 7.0, 8.8], [10.3, 7.0, 7.2]];

fn read(name: &str, text: &str) -> Result<StartFile, String> {
    StartFile::read(&Arc::new(Source { name: name.into(), text: text.into() })).map_err(|error| error.to_string())
}

/// In the file's own box, or else in that of the two waters.
fn fitted(name: &str, text: &str, mixture: &Mixture) -> Result<Vec<Vector>, String> {
    let file = read(name, text)?;
    let space = file.space(mixture.dimension).map_err(|error| error.to_string())?;
    let space = space.unwrap_or(PeriodicBox::new(&[10.0, 11.0, 12.0][..mixture.dimension]));
    file.fit(mixture, &space).map_err(|error| error.to_string())
}

fn assert_near(found: &[Vector], right: &[[f64; 3]], context: &str) {
    let is_near = |(&one, other): (&Vector, &[f64; 3])| (one - Vector::from_slice(other)).norm() < 1e-9;
    assert!(found.len() == right.len() && found.iter().zip(right).all(is_near), "{context}: {found:?}");
}

/// With the lines of the atoms changed.
fn with_atoms(text: &str, change: impl Fn(&str) -> String) -> String {
    let line = |(place, line): (usize, &str)| if (2..8).contains(&place) { change(line) } else { line.to_owned() };
    text.lines().enumerate().map(|each| line(each) + "\n").collect()
}

#[test]
fn every_format_and_dialect_gives_the_same_whole_molecules() {
    let precise = |line: &str| {
        let numbers = line[20..].split_whitespace().map(|word| format!("{:11.6}", word.parse::<f64>().unwrap()));
        format!("{}{}", &line[..20], numbers.collect::<String>())
    };
    for (name, text) in [
        ("a.xyz", XYZ.to_owned()),
        ("a.XYZ", XYZ.replace(' ', " \t ")),
        ("a.xyz", XYZ.replace(XYZ.lines().nth(1).unwrap(), "")),
        ("a.xyz", XYZ.replace("2.80", "2.8D+00").replace("9.70", "\u{2212}0.3")),
        ("a.xyz", XYZ.repeat(2)),
        (
            "a.extxyz",
            with_atoms(&XYZ.replace("=species", "=id:I:1:species").replace("R:3", "R:3:q:R:1"), |line| {
                format!("7 {line} 0.5")
            }),
        ),
        ("a.gro", GRO.to_owned()),
        ("a.gro", GRO.replace("Two waters t= 0.00000", "")),
        ("a.gro", GRO.replace("Two waters t= 0.00000", "2")),
        ("a.gro", GRO.replace("1.20000", &format!("1.20000{}", "   0.00000".repeat(6)))),
        ("a.gro", with_atoms(GRO, |line| format!("{line}-10.1234  0.5678 -1.0000"))),
        ("a.gro", with_atoms(GRO, |line| format!("9999{}99999{}", &line[4..15], &line[20..]))),
        ("a.gro", with_atoms(GRO, |line| line.split_whitespace().collect::<Vec<_>>().join(" "))),
        ("a.gro", with_atoms(GRO, precise)),
        ("a.gro", GRO.replace(" 0.", "  .")),
        ("a.gro", GRO.repeat(2)),
        ("a.pdb", PDB.to_owned()),
        ("a.pdb", PDB.replace("10.000   11.000   12.000", " 1.000    1.000    1.000")),
        ("start.txt", XYZ.to_owned()),
        ("start.txt", GRO.to_owned()),
        ("start.txt", PDB.to_owned()),
    ] {
        assert_near(&fitted(name, &text, &water(2, 3)).expect(&text), &WHOLE, &text);
    }
}

/// Each program has its own way with the header, and with numbers that have outgrown their columns.
#[test]
fn pdb_files_are_read_as_gromacs_openmm_and_packmol_write_them() {
    let (cell, places) = (PDB.lines().next().unwrap(), || PDB.lines().skip(1).take(6).map(|line| &line[30..66]));
    let rows = |labels: [&str; 6], element: fn(usize) -> &'static str| -> String {
        let row = |(atom, (label, place))| format!("{label}    {place}          {}  \n", element(atom));
        labels.into_iter().zip(places()).enumerate().map(row).collect()
    };
    let element = |atom: usize| [" O", " H", " H"][atom % 3];
    let gromacs = [
        "ATOM  99997  OW  SOL  9999",
        "ATOM  99998  HW1 SOL  9999",
        "ATOM  99999  HW2 SOL  9999",
        "ATOM      0  OW  SOL     0",
        "ATOM      1  HW1 SOL     0",
        "ATOM      2  HW2 SOL     0",
    ];
    let openmm = [
        "HETATM99997  O   HOH B9999",
        "HETATM99998  H1  HOH B9999",
        "HETATM99999  H2  HOH B9999",
        "HETATMA0000  O   HOH BA000",
        "HETATMA0001  H1  HOH BA000",
        "HETATMA0002  H2  HOH BA000",
    ];
    let packmol = [
        "HETATM99997  O   HOH A9999",
        "HETATM99998  H1  HOH A9999",
        "HETATM99999  H2  HOH A9999",
        "HETATM186A0  O   HOH B   1",
        "HETATM186A1  H1  HOH B   1",
        "HETATM186A2  H2  HOH B   1",
    ];
    let short_cell = "CRYST1    10.00    11.00    12.00  90.00  90.00  90.00 P 1           1";
    for text in [
        format!("TITLE     Water\n{cell}\nMODEL        1\n{}TER\nENDMDL\n", rows(gromacs, |_| "  ")),
        format!("REMARK   1 CREATED WITH OPENMM\n{cell} \n{}TER   A0003      HOH BA000\nEND\n", rows(openmm, element)),
        format!("HEADER \nTITLE     Built with Packmol\nREMARK\n{short_cell}\n{}END\n", rows(packmol, element)),
    ] {
        assert_near(&fitted("a.pdb", &text, &water(2, 3)).expect(&text), &WHOLE, &text);
        let file = read("a.pdb", &text).unwrap();
        assert_eq!(file.space(3).unwrap().unwrap().lengths(), [10.0, 11.0, 12.0]);
        assert_eq!(file.atoms().iter().map(|atom| atom.residue).collect::<Vec<_>>(), [0, 0, 0, 1, 1, 1]);
    }
}

#[test]
fn names_and_residues_are_kept() {
    let last = |name, text| {
        let atom = read(name, text).unwrap().atoms()[5].clone();
        (atom.name, atom.element, atom.residue_name, atom.residue)
    };
    assert_eq!(last("a.gro", GRO), ("HW2".into(), None, "SOL".into(), 1));
    assert_eq!(last("a.pdb", PDB), ("H2".into(), Some("H"), "HOH".into(), 1));
}

#[test]
fn a_rigid_molecule_gets_its_shape_and_its_missing_site() {
    let positions =
        fitted("a.xyz", &XYZ.replace("2.80 3.60", "2.88 3.66").replace("1.20 3.60", "1.12 3.66"), &water(2, 4));
    // The centre of mass stays, and it has moved by 2 × 0.06/18.
    let right = [[2.0, 3.0], [2.8, 3.6], [1.2, 3.6], [2.0, 3.15]].map(|[x, y]| [x, y + 0.12 / 18.0, 4.0]);
    assert_near(&positions.unwrap()[..4], &right, "");
}

#[test]
fn another_box_scales_the_centres_and_not_the_molecules() {
    let (water, space) = (water(2, 3), PeriodicBox::new(&[20.0, 11.0, 12.0]));
    let positions = read("a.gro", GRO).unwrap().fit(&water, &space).unwrap();
    assert_near(&positions[..3], &[[4.0, 3.0, 4.0], [4.8, 3.6, 4.0], [3.2, 3.6, 4.0]], "");
}

#[test]
fn a_chain_longer_than_the_box_is_unwrapped_but_no_ring_around_it() {
    let text =
        format!("30\n\n{}", (0..30).map(|atom| format!("A {}.5 0.{atom:02} 1.0\n", atom % 10)).collect::<String>());
    let polymer = |bonds: &[[usize; 2]]| {
        let species = bonded(atoms(&[0; 30], 1), bonds, BondForm::Fene { k: 30.0, maximum: 1.5 }, None, 0);
        fitted("a.xyz", &text, &mixture(3, &[("A", 0.0, 0.0, 0.0)], vec![species]))
    };
    assert!(polymer(&chain(30)).unwrap().windows(2).all(|bond| (bond[1][0] - bond[0][0] - 1.0).abs() < 1e-12));
    assert!(polymer(&[chain(30), vec![[29, 0]]].concat()).unwrap_err().contains("around the whole box"));
}

#[test]
fn cores_that_only_rounding_makes_overlap_are_parted() {
    let disks = mixture(2, &[("A", 0.0, 0.0, 1.0)], vec![atoms(&[0], 3)]);
    let row = |middle: &str| fitted("a.xyz", &format!("3\n\nA 1.000 2.000\nA {middle} 2.000\nA 2.999 2.000\n"), &disks);
    let positions = row("1.999").unwrap();
    assert_eq!(overlaps(&disks, &PeriodicBox::new(&[10.0, 11.0]), &positions), 0);
    assert!((positions[0][0] - 1.0).abs() < 0.003);
    assert!(row("1.950").unwrap_err().contains("a.xyz:4: this atom and that of line 3 are 0.950000 apart"));
}

#[test]
fn faults_are_named_with_their_line() {
    let twice = XYZ.replace("9.70 7.00 8.00", "2.00 3.00 4.00").replace("0.30 7.00 8.80", "2.80 3.60 4.00");
    for (name, text, cause) in [
        ("a.xyz", XYZ.replacen('6', "7", 1), ":1: this line announces 7 atoms, but 6 follow"),
        ("a.xyz", XYZ.replacen('6', "99999999999999", 1), ":1: this line announces"),
        ("a.xyz", XYZ.replacen('6', "5", 1), ":8: the first line announces 5 atoms, but more"),
        ("a.xyz", XYZ.replace("2.80", "2,80"), ":4: expected a coordinate"),
        ("a.xyz", XYZ.replace("2.80", "nan"), ":4: expected a coordinate"),
        ("a.xyz", XYZ.replace("2.80", "1e300"), ":4: a coordinate is beyond"),
        ("a.xyz", XYZ.replace("2.80 ", ""), ":4: expected 4 columns"),
        ("a.xyz", XYZ.replace("0 11", "3 11"), ":2: the box is triclinic"),
        ("a.xyz", XYZ.replace("0 11", "0 -11"), ":2: the box's sides"),
        ("a.xyz", XYZ.replace("O 2.00", "H 2.00").replace("H 2.80", "O 2.80"), ":3: this atom is H, but atom 1"),
        ("a.xyz", XYZ.replace("2.80", "4.80"), "from its place in the rigid shape"),
        ("a.xyz", twice.replace("0.30 7.00 7.20", "1.20 3.60 4.00"), "on top of each other"),
        ("a.gro", GRO.replacen("    6", "    7", 1), ":2: this line announces 7 atoms"),
        ("a.gro", GRO.replacen("    6", "    5", 1), ":8: expected the box after 5 atoms"),
        ("a.gro", GRO.replace("0.280", "0,280"), ":4: expected an atom"),
        ("a.gro", GRO.replace("1.20000", "1.2 0 0 0.5 0 0 0"), ":9: the box is triclinic"),
        ("a.pdb", PDB.replace("90.00 P", "60.00 P"), ":1: the box is triclinic"),
        ("a.pdb", PDB.replace("HETATM    6", "REMARK    6"), "holds 5 atoms, but the molecules have 6"),
        ("a.pdb", String::new(), "found no atoms"),
        ("a.cif", "data_a\nATOM 1 O O . HOH A 1 1 ? 2.0 3.0 4.0\n".to_owned(), "a start is a PDB, GRO or XYZ"),
    ] {
        let message = fitted(name, &text, &water(2, 3)).expect_err(&text);
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn a_file_that_is_cut_off_is_refused_or_gives_the_same() {
    // A format without fixed columns cannot tell a number that has lost digits.
    let padded = with_atoms(XYZ, |line| format!("{line} 0")).replace("R:3", "R:3:tag:I:1");
    for (name, text) in [("a.xyz", padded.as_str()), ("a.pdb", PDB), ("a.gro", &GRO[..GRO.len() - 11])] {
        for end in 0..text.len() {
            if let Ok(positions) = fitted(name, &text[..end], &water(2, 3)) {
                assert_near(&positions, &WHOLE, &text[..end]);
            }
        }
    }
}
