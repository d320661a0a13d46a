//! Bad input and likely slips in the short form.

use std::fs;

use crate::folder::{CHARGES, Folder};

const SOUND: &str = r#"[System]
temperature = 300
box = 20
cutoff = 9

[Atom.C]
sigma = 3.5
epsilon = 0.1

[Atom.X]
diameter = 2

[Bond.C.C]
k = 300
length = 1.5

[Molecule.chain]
atoms = ["C"]
repeat = 4
number = 3

[Molecule.X]
number = 9

[Measure]
sweeps = 10
"#;

/// Each case is `old => new => words of the message`. The line to blame is the one that ends in `#`, and `;` ends a line.
const FAULTS: &str = r#"
temperature = 300 => temperature = 300;temprature = 1 # => did you mean `temperature`?
[System];temperature = 300 => [System] # => lacks the key `temperature`
[System];temperature = 300;box = 20 => [System] #;temperature = 300 => gives no box
box = 20 => box = 20;mass_density = 1 # => both `box` and `mass_density`
box = 20 => box = [20, 20] # => has 2 sides
box = 20;cutoff = 9 => box = 3.5 # => twice the longest cutoff, hard core
box = 20 => box = 20;start = "two.xyz" => holds 2 atoms, but the molecules have 21
box = 20 => start = "none.gro" # => cannot find the file
number = 9 => number = 1700 => case.toml:3: cannot pack the hard cores
box = 20 => mass_density = 0.1 #;dimension = 2 => needs 3 dimensions
cutoff = 9 => cutoff = 10.5 # => beyond half the box
cutoff = 9 => tail = true # => `tail` needs a cutoff
[Atom.X] => [Atom.Y] #;[Atom.X] => nothing uses the section [Atom.Y]
[Atom.X] => [Atom."X/Y"] #;[Atom.X] => cannot be a name
[Atom.X] => [Atom."X.Y"] #;[Atom.X] => cannot hold a dot
[Atom.X] => [Atoms.X] # => only these have names
[Atom.X] => [Pair.C] #;[Atom.X] => write it as [Pair.A.B]
[Measure] => [Measures] # => nothing uses the section [Measures]
[Atom.C];sigma = 3.5 => [Atom.C] # => lacks the key `sigma`
sigma = 3.5 => sigma = 3,5 # => decimal point
sigma = 3.5 => sigma = nan # => must be a number from
diameter = 2 => diameter = 2;sizes = 5 # => needs a list of diameters
diameter = 2 => diameter = [1, 2] #;sizes = 1000 => more types of atom than the limit
[Atom.X];diameter = 2 => [Atom.X] #;charge = 1;[Atom.Y];charge = -1;[Molecule.Y];number = 9 => nothing keeps the opposite charges X and Y apart
[Atom.X];diameter = 2 => [Atom.X] #;charge = 1;[Atom.Y];charge = -1;[Pair.X.Y];energy = "500*exp(-r/0.3)";[Molecule.Y];number = 9 => the opposite charges X and Y
[Atom.X];diameter = 2 => [Atom.X];sigma = 2;epsilon = 0.1;charge = 1;[Atom.Y];sigma = 1;epsilon = 0.1;[Atom.M] #;charge = -1;[Molecule.m];atoms = ["Y", "M"];rigid = true;positions = [[0, 0, 0], [3, 0, 0]];number = 9 => the opposite charges X and M
cutoff = 9;;[Atom.C] => dimension = 2;[Atom.C];charge = 1 # => charges need 3 dimensions
["C"] => ["c"] # => did you mean `C`?
["C"] => ["C", "X"] => there is no section [Bond.C.X]
[Molecule.X] => [Molecule.Z] # => unknown atom `Z`
repeat = 4 => repeat = 200000 # => 1 to 100000 atoms
number = 3 => number = 6000000 # => more than the limit of 20000000
number = 3 => number = 0 # => whole number ≥ 1
repeat = 4 => repeat = 4;bonds = [[0, 1], [2, 3]] # => no bonds lead from atom 0 to atom 2
repeat = 4 => repeat = 4;bonds = [[1, 2], [2, 3], [3, 4]] # => has no atom 4
repeat = 4 => repeat = 2;bonds = [[0, 1], [1, 0]] # => bonded already
repeat = 4 => repeat = 4;scale_14 = 0.5 # => two factors
repeat = 4 => positions = [0, 0, 0] # => without `rigid = true`
repeat = 4 => repeat = 2;rigid = true;positions = [[0, 0, 0], [1, 0]] # => has 2 coordinates
repeat = 4 => repeat = 2;rigid = true;positions = [0, 0, 0] # => needs as many `positions`
number = 9 => number = 9;[Molecule.w];model = "spce" #;number = 1 => did you mean `spc/e`?
number = 9 => number = 9;[Molecule.w];model = "tip3p";number = 1;repeat = 2 # => beside a `model`
k = 300 => k = 300;maximum = 2 # => for a harmonic bond
k = 300;length = 1.5 => form = "tether";minimum = 2;maximum = 1 # => leaves no room
[Measure] => [Angle.C.X.C] #;k = 1;angle = 90;[Measure] => nothing uses the section [Angle.C.X.C]
[Measure] => [Dihedral.C.C.C.C];terms = [1, 1.5, 0] #;[Measure] => no term of a dihedral
[Measure] => [Pair.C.X];[Pair.X.C] #;[Measure] => the same as [Pair.C.X]
[Measure] => [Pair.C.Q] #;[Measure] => unknown atom `Q`
[Measure] => [Pair.C.X];cutoff = 5 #;[Measure] => without a soft potential
[Measure] => [Pair.C.C];energy = "-1 / r" #;[Measure] => falls without bound
[Measure] => [Pair.C.C];energy = "sqrt(r - 1)" #;[Measure] => not finite at r = 0.99
[Measure] => [Pair.C.C];energy = "1 / (r - 2.0001)" #;[Measure] => jumps or wiggles
[Measure] => [Pair.C.C];energy = "A / r" #;[Measure] => unknown name `A`
[Measure] => [Pair.C.C];energy = "2 r" #;[Measure] => a product needs its sign
[Measure] => [Pair.C.C];energy = "exp(-r" #;[Measure] => expected `)`
[Measure] => [Pair.C.C];energy = "DEEP" #;[Measure] => nests deeper than the limit
[Measure] => [Pair.C.C];energy = "LONG" #;[Measure] => limit of 1000 characters
cutoff = 9 => cutoff = 9;tail = true;[Pair.C.C];energy = "9 / r" # => integral beyond the cutoff is not finite
[Measure] => [Pair.C.C];table = "unsorted.dat";[Measure] => unsorted.dat:4: the table is out of order
[Measure] => [Pair.C.C];table = "sheet.csv";[Measure] => sheet.csv:4: this r is a spreadsheet
[Measure] => [Pair.C.C];table = "wide.dat";[Measure] => wide.dat:1: expected r and the energy
sweeps = 10 => observables = ["energy", "rfd"] # => did you mean `rdf`?
sweeps = 10 => observable = ["energy", "rdf"] # => did you mean `observables`?
sweeps = 10 => observables = ["polarization"] # => none of these has one
sweeps = 10 => phi = [0, 1, 2, 21] # => numbered from 0 to 20
sweeps = 10 => ends = ["1:C", "4:N"] # => unknown atom
sweeps = 10 => ends = ["1:C", "22:X"] # => they count from 1 to 21
sweeps = 10 => ends = ["1:C", "X4:C"] # => residue 4 is chain, not X
sweeps = 10 => [Run];mediator = "multi_process_mediator" # => `--replicas` puts more cores to work
"#;

const SLIPS: &str = r#"
cutoff = 9 => cutoff = 9;tail = true;[Pair.C.X];table = "short.dat" # => adds no tail
temperature = 300 => temperature = 1.2 # => very cold
number = 3 => number = 500 => case.toml:3: the Lennard-Jones cores would fill the box 1.4 times
cutoff = 9 => cutoff = 2.5 # => no multiple of it
cutoff = 9 => cutoff = 9;pressure = 101325 # => looks like pascals
epsilon = 0.1 => epsilon = 119.8 # => over 100 kT
sigma = 3.5 => sigma = 0.35 # => smaller than any atom
length = 1.5 => length = 0.15 # => looks like nm
k = 300 => k = 250000 # => divide k by 836.8
k = 300;length = 1.5 => form = "fene";k = 3;maximum = 2 => set `exclude = 0`
box = 20 => mass_density = 0.004 => has no `mass`
diameter = 2 => diameter = 2;charge = 0.5 => net charge of 4.5
[Measure] => [Angle.C.C.C];k = 60;angle = 1.99 #;[Measure] => looks like radians
[Measure] => [Dihedral.C.C.C.C];terms = [1, 2, 3.14159] #;[Measure] => write 180
"#;

/// Runs a command on each case, and checks the words, the line and the mend of its message.
fn check_cases(cases: &str, command: &str, status: i32) {
    let folder = Folder::with(SOUND);
    assert_eq!(folder.run("check -q case.toml", 0), "");
    for (name, text) in [
        ("two.xyz", "2\n\nC 0 0 0\nC 1 1 1\n"),
        ("unsorted.dat", "# r U\n1 9\n3 1\n2 4\n4 0\n"),
        ("sheet.csv", "Potential\nr,U\n1,9\n#N/A,4\n"),
        ("short.dat", "1 900\n2 90\n3 9\n4 1\n5 0.1\n"),
        ("wide.dat", "1 0.5 9 3\n"),
    ] {
        fs::write(folder.path(name), text).unwrap();
    }
    let mut misses = Vec::new();
    for case in cases.trim().lines() {
        let case = case.replace(';', "\n").replace("DEEP", &"(".repeat(900)).replace("LONG", &("r+".repeat(500) + "r"));
        let [old, new, words] = case.split(" => ").collect::<Vec<_>>()[..] else { panic!("{case}") };
        let text = SOUND.replacen(old, new, 1);
        fs::write(folder.path("case.toml"), &text).unwrap();
        let output = folder.command(crate::folder::BINARY, command).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        let line = text.lines().position(|line| line.ends_with('#')).map(|line| format!("case.toml:{}: ", line + 1));
        let has_mend = log.contains("help: ") || log.contains("must be");
        if output.status.code() != Some(status)
            || !log.contains(words)
            || !log.contains(&line.unwrap_or_default())
            || !has_mend
        {
            misses.push(format!("{new}\nexpected: {words}\n{log}"));
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n\n"));
    assert_eq!(folder.files("").len(), 6, "something was written");
}

#[test]
fn each_fault_gets_its_line_and_its_mend() {
    check_cases(FAULTS, "run case.toml --seed 1", 2);
}

#[test]
fn each_likely_slip_gets_a_warning() {
    check_cases(SLIPS, "convert case.toml", 0);
}

#[test]
fn a_long_form_cannot_leave_out_or_mix_in_a_handler() {
    let folder = Folder::with(&SOUND.replace("cutoff = 9", "cutoff = 9\npressure = 1"));
    let long = folder.printed("convert case.toml", 0);
    let refuses = |text: String, cause: &str| Folder::with(&text).refuses("run case.toml", cause);
    for (tag, section, cause) in [
        ("forces", "[Forces]", "no tag sees to the soft forces"),
        ("walls", "[Walls]", "no tag sees to the hard cores"),
        ("volume", "[Volume]", "no tag sees to the constant pressure"),
        ("end_of_chain", "[EndOfChain]", "no tag ends a chain"),
    ] {
        let sections = long.split("\n\n").filter(|text| !text.starts_with(section)).flat_map(str::lines);
        refuses(Vec::from_iter(sections.filter(|line| !line.contains(&format!("\"{tag} (")))).join("\n"), cause);
    }
    refuses(long.replace("pressure = 1.0\n", ""), "but the system has none");
    refuses(long.replace("\"tuning_event_handler", "\"volume_move_event_handler"), "and so does");
    let pairs = "[Pull]\nevent_handler = 'two_leaf_unit_event_handler'\n[TwoLeafUnitEventHandler]\n\
                 potential = 'inverse_power_potential'\n[InversePowerPotential]\npower = 6\nprefactor = 1\n";
    let with_pairs = long.replace("taggers = [", "taggers = ['pull (factor_type_map_in_state_tagger)',") + pairs;
    refuses(with_pairs, "cannot serve the merged chain");
    refuses(
        long.replace("state_handler = \"merged_chain\"", "").replace("[MergedChain]\nwarm_up = 1.0", ""),
        "choose from: merged_chain",
    );
    Folder::with(CHARGES)
        .refuses("run case.toml --set SingleProcessMediator.state_handler=merged_chain", "needs `setting = system`");
}
