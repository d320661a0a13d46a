//! The files of made-up states, against closed forms and plain sums.

use std::sync::Arc;

use tempfile::TempDir;

use super::output::mixture::pair_counts::{BINS, MOST_CENTRES};
use super::output::mixture::*;
use crate::energy::tests::{atom, mixture, point, species, state_of};
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::output::topology::Depiction;
use crate::input_output::{InputOutputHandler, OutputHandler, Recorder, RunLabel};
use crate::mixture::{AtomType, Bond, BondForm, Mixture, Units};
use crate::random::Random;
use crate::state::TreeStateHandler;

fn label() -> RunLabel {
    RunLabel { run_id: "some-run".into(), seed: 7, replica: None, conditions: Vec::new() }
}

/// Gives the states to a handler at the times 1, 2, …, with a checkpoint and a resumption now and then.
fn record(handler: impl OutputHandler + Clone + 'static, states: &[TreeStateHandler]) -> TempDir {
    let (folder, fresh) = (TempDir::new().unwrap(), || vec![Box::new(handler.clone()) as Box<dyn OutputHandler>]);
    let mut outputs = InputOutputHandler::create(fresh(), folder.path(), &label(), &states[0], 0.0).unwrap();
    for (state, time) in states.iter().zip(1..) {
        outputs.write(0, state, f64::from(time)).unwrap();
        if time % 7 == 0 {
            outputs = InputOutputHandler::reopen(fresh(), folder.path(), &label(), &outputs.save().unwrap()).unwrap();
        }
    }
    outputs.flush().unwrap();
    folder
}

fn text(folder: &TempDir, name: &str) -> String {
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

fn rows(folder: &TempDir, name: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split('\t').map(|word| word.parse().unwrap()).collect();
    text(folder, name).lines().filter(|line| !line.starts_with('#')).map(numbers).collect()
}

fn gas(mixture: &Mixture, sides: &[f64], random: &mut Random) -> TreeStateHandler {
    let space = PeriodicBox::new(sides);
    state_of(mixture, space, mixture.atoms().map(|_| space.random_position(random) * 3.0).collect())
}

fn distributions(mixture: &Mixture, sides: &[f64], block: usize) -> RadialDistributionsOutputHandler {
    RadialDistributionsOutputHandler::new("rdf.dat", &Arc::new(mixture.clone()), PeriodicBox::new(sides), 0.0, block)
        .unwrap()
}

/// A chain that is longer than half the box, and an ion.
fn chain_and_ion() -> (Arc<Mixture>, TreeStateHandler) {
    let mut chain = species(1, vec![atom(0, 1.0, 1.0), atom(0, 0.0, 1.0), atom(0, 0.0, 1.0), atom(0, -1.0, 1.0)]);
    chain.bonds = vec![Bond { atoms: [1, 2], form: BondForm::Harmonic { k: 2.0, length: 4.0 } }];
    let mixture = Mixture { units: Units::Real, ..mixture(3, vec![chain, species(1, vec![atom(1, 1.0, 6.0)])]) };
    let chain = [point(1.0, 0.0, 0.0), Vector::ZERO, point(0.0, 0.0, 6.0), point(0.0, 1.0, 6.0)];
    let positions = chain.into_iter().chain([point(0.0, 9.0, 6.0)]).map(|at| at + point(-19.0, 2.0, 31.0)).collect();
    let state = state_of(&mixture, PeriodicBox::new(&[10.0; 3]), positions);
    (Arc::new(mixture), state)
}

#[test]
fn series_have_their_closed_forms_and_skip_the_warm_up() {
    let (mixture, state) = chain_and_ion();
    let named = |name: &str, atoms: &[usize]| Followed { name: name.into(), atoms: atoms.into() };
    let followed = [("in", &[1, 2][..]), ("to ion", &[3, 4]), ("bend", &[0, 1, 2]), ("phi", &[0, 1, 2, 3])];
    let geometry = Series::Geometry(followed.map(|(name, atoms)| named(name, atoms)).into());
    let all = [Series::Energy, Series::Density, Series::Polarization, Series::ChainSize, geometry];
    let files = all.into_iter().zip(["e", "d", "p", "c", "g"].map(String::from)).collect();
    let folder = record(SeriesOutputHandler::new(files, &mixture, 6.0).unwrap(), &vec![state; 8]);
    for (name, right) in [
        ("d", &[0.005, 0.016_605_39][..]),
        ("p", &[1.0, -1.0, -6.0]),
        ("c", &[9.375, 38.0]),
        ("g", &[6.0, 2.0, 90.0, 90.0]),
    ] {
        let found = rows(&folder, name);
        assert_eq!((found.len(), found[1].len()), (2, right.len()));
        assert!(found[1].iter().zip(right).all(|(found, right)| (found - right).abs() < 1e-8), "{name}: {found:?}");
    }
    assert_eq!(rows(&folder, "e")[0][2], 8.0);
    assert!(text(&folder, "e").contains("# Columns: energy coulomb bond\n# Units: kcal/mol kcal/mol kcal/mol\n"));
    assert!(text(&folder, "g").contains("# Columns: in to-ion bend phi\n# Units: Å Å degrees degrees\n"));

    for faulty in
        [vec![named("a", &[0])], vec![named("a", &[0, 5])], vec![named("a", &[0, 1, 0])], vec![named("a", &[0, 1]); 2]]
    {
        assert!(Series::Geometry(faulty).check(&mixture).is_err());
    }
    let ions = crate::energy::tests::mixture(3, vec![species(2, vec![atom(0, 1.0, 1.0)])]);
    assert!(Series::Polarization.check(&ions).is_err() && Series::ChainSize.check(&ions).is_err());
}

#[test]
fn pairs_between_molecules_are_counted_once_and_named_in_order() {
    let trimer = species(11, vec![atom(1, 0.0, 1.0), atom(0, 0.0, 1.0), atom(0, 0.0, 1.0)]);
    let mut mixture = mixture(3, vec![trimer, species(1, vec![atom(2, 0.0, 1.0)])]);
    mixture.types[0].name = "Z/".into();
    let (sides, mut random) = ([5.0, 4.0, 7.0], Random::new(1));
    let state = gas(&mixture, &sides, &mut random);
    let folder = record(distributions(&mixture, &sides, 1), std::slice::from_ref(&state));
    assert_eq!(folder.path().read_dir().unwrap().count(), 5, "one atom makes no pair");
    let kinds: Vec<usize> = mixture.atoms().map(|atom| atom.kind).collect();
    for (name, kind, partner) in [("rdf_B_Z-.dat", 1, 0), ("rdf_Z-_Z-.dat", 0, 0), ("rdf_B_C.dat", 1, 2)] {
        let (of_kind, mut counts) =
            (|kind| (0..34).filter(|&leaf| kinds[leaf] == kind).collect::<Vec<_>>(), [0.0; BINS]);
        for one in of_kind(kind) {
            for other in of_kind(partner).into_iter().filter(|&other| state.root_of(other) != state.root_of(one)) {
                counts
                    .get_mut((state.separation(one, other).norm() * 250.0) as usize)
                    .into_iter()
                    .for_each(|n| *n += 1.0);
            }
        }
        let found = rows(&folder, name);
        let ordered: Vec<f64> = found.iter().map(|row| row[3] * if kind == partner { 2.0 } else { 1.0 }).collect();
        assert_eq!(ordered, counts);
        assert!((found[BINS - 1][2] - counts.iter().sum::<f64>() / of_kind(kind).len() as f64).abs() < 1e-12);
    }
}

#[test]
fn a_gas_gives_one_within_its_errors_as_the_box_changes() {
    for (sides, number) in [(&[4.0, 5.0, 4.5][..], 100), (&[6.0, 4.0], 100), (&[4.0; 3], MOST_CENTRES + 30)] {
        let dimers = species(number, vec![atom(0, 0.0, 1.0); 2]);
        let (mixture, mut random) = (mixture(sides.len(), vec![dimers]), Random::new(2));
        let scaled = |factor: f64| sides.iter().map(|side| side * factor).collect::<Vec<_>>();
        let factors = [0.6, 0.801].into_iter().cycle().take(40);
        let states: Vec<_> = factors.map(|factor| gas(&mixture, &scaled(factor), &mut random)).collect();
        let found = rows(&record(distributions(&mixture, sides, 2), &states), "rdf_A_A.dat");
        assert_eq!(found.len(), 400);
        let deviations: Vec<f64> = found[100..].iter().map(|row| (row[1] - 1.0) / row[4]).collect();
        let moment = |power: i32| deviations.iter().map(|one| one.powi(power)).sum::<f64>() / 300.0;
        // Student's distribution for 20 blocks has the variance 19/17.
        assert!(moment(1).abs() < 4.0 * (1.12_f64 / 300.0).sqrt() && (moment(2) - 1.12).abs() < 0.4, "{}", moment(2));
        let inverse_volume = states[..2].iter().map(|state| 0.5 / state.space().volume()).sum::<f64>();
        let right = (2 * number - 2) as f64 * states[0].space().ball(1.0) * inverse_volume;
        assert!((found[249][2] - right).abs() < 4.0 * found[249][5] && found[249][5] < 0.01 * right);
    }
}

#[test]
fn many_types_are_pooled() {
    let mut many = mixture(2, (0..150).map(|kind| species(1, vec![atom(kind, 0.0, 1.0)])).collect());
    let files = |mixture: &Mixture| -> Vec<_> {
        distributions(mixture, &[9.0; 2], 1).names().iter().map(|name| name.path.display().to_string()).collect()
    };
    assert_eq!(files(&many), ["rdf_all_all.dat"]);
    let typed = |kind: usize| AtomType { name: format!("t{kind}"), element: ["O", "C"][kind % 2].into() };
    many.types = (0..150).map(typed).collect();
    assert_eq!(files(&many), ["rdf_C_C.dat", "rdf_C_O.dat", "rdf_O_O.dat"]);
}

#[test]
fn a_topology_has_whole_molecules_with_distinct_names() {
    let (mixture, state) = chain_and_ion();
    let mut mixture = (*mixture).clone();
    let names = [("H", "water"), ("H1", "water"), ("H", "water"), ("Bead\nx", "water"), ("Na", "NA")];
    for (atom, (name, residue)) in mixture.species.iter_mut().flat_map(|species| &mut species.atoms).zip(names) {
        (atom.name, atom.residue_name) = (name.into(), residue.into());
    }
    mixture.types[1].element = "Na".into();
    let text = MixtureTopology::new(&Arc::new(mixture)).pdb(&label(), &state, 0.0);
    let right = [
        "CRYST1   10.000   10.000   10.000  90.00  90.00  90.00 P 1           1",
        "HETATM    1  H2  wateA   1       2.000   2.000   1.000  1.00  0.00",
        "HETATM    2  H1  wateA   1       1.000   2.000   1.000  1.00  0.00",
        "HETATM    3  H3  wateA   1       1.000   2.000   7.000  1.00  0.00",
        "HETATM    4 Bead wateA   1       1.000   3.000   7.000  1.00  0.00",
        "HETATM    5 Na    NA B   2       1.000   1.000   7.000  1.00  0.00          NA",
        "CONECT    2    3",
        "CONECT    3    2",
        "END",
    ];
    assert_eq!(text.lines().skip(4).map(str::trim_end).collect::<Vec<_>>(), right);
}
