use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::RunLabel;
use super::output::*;
use crate::error::Source;
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::{NodeCreator, PdbInputHandler, RandomInputHandler};
use crate::input_output::{InputHandler, InputOutputHandler, Recorder, Written};
use crate::random::Random;
use crate::state::TreeStateHandler;
use crate::state::{Charge, Particles};
use crate::system::System;

const WATER: NodeCreator = NodeCreator::Water { bond_length: 1.0, bond_angle: 2.0 };

fn system_of(state: &TreeStateHandler) -> System {
    let (space, topology) = (*state.space(), state.topology().clone());
    System {
        space,
        beta: 1.0,
        topology,
        charges: Vec::new(),
        atom_names: Vec::new(),
        interactions: Vec::new(),
        mixture: None,
    }
}

fn gas(creator: NodeCreator, number: usize, lengths: &[f64], seed: u64) -> TreeStateHandler {
    let space = PeriodicBox::new(lengths);
    let input = RandomInputHandler::new(creator, number, &space).unwrap();
    TreeStateHandler::new(space, input.particles(&space, &mut Random::new(seed)))
}

/// Gives the states to a handler, and returns the folder with its files.
fn record(handler: impl OutputHandler + 'static, states: &[TreeStateHandler]) -> TempDir {
    let folder = TempDir::new().unwrap();
    let label = RunLabel { run_id: "some-run".into(), seed: 7, replica: None, conditions: Vec::new() };
    let mut outputs =
        InputOutputHandler::create(vec![Box::new(handler)], folder.path(), &label, &states[0], 0.0).unwrap();
    states.iter().for_each(|state| assert_eq!(outputs.write(0, state, 1.0).unwrap(), Written::Done));
    outputs.flush().unwrap();
    folder
}

fn rows(path: &Path) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.starts_with("# Run identification hash: some-run\n") && text.contains("# Seed: 7\n"));
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split('\t').map(|word| word.parse().unwrap()).collect()).collect()
}

#[test]
fn dipoles_across_a_face_give_their_separations_and_polarization() {
    let positions = [[7.5, 1.0], [0.5, 1.0], [2.0, 1.0], [2.25, 1.0]].map(|at| Vector::from_slice(&at)).to_vec();
    let states = [TreeStateHandler::new(PeriodicBox::new(&[8.0, 8.0]), Particles::of_equal_roots(2, positions))];
    let system = system_of(&states[0]);
    let folder = record(SampleOutputHandler::new("r.x.dat", Separation::new(&system)).unwrap(), &states);
    assert_eq!(rows(&folder.path().join("r.x_13.dat")), [[2.5], [1.75]]);
    assert_eq!(rows(&folder.path().join("r.x_14.dat")), [[2.75], [1.5]]);
    let polarization =
        |values: [f64; 2]| Polarization::new(&system, &Charge { name: "q".into(), values: values.into() });
    let folder = record(SampleOutputHandler::new("p", polarization([2.0, -2.0]).unwrap()).unwrap(), &states);
    assert_eq!(rows(&folder.path().join("p")), [[-2.5, 0.0]]);
    assert!(polarization([2.0, -1.0]).is_err());
}

#[test]
fn the_radial_distribution_counts_the_pairs_of_a_plain_search_and_is_one_for_a_gas() {
    for lengths in [&[40.0][..], &[20.0, 4.5], &[9.0, 7.0, 13.0], &[6.5; 4]] {
        let states: Vec<_> = (0..20).map(|seed| gas(NodeCreator::Atom, 150, lengths, seed)).collect();
        let system = system_of(&states[0]);
        let mut expected = [0.0; 4];
        for state in &states {
            Separation::new(&system).measure(state, &mut |_, r| {
                expected.get_mut((2.0 * r) as usize).into_iter().for_each(|count| *count += 1.0)
            });
        }
        let folder = record(RadialDistributionOutputHandler::new("g", &system, 4, Some(2.0), None).unwrap(), &states);
        let rows = rows(&folder.path().join("g"));
        assert_eq!(rows.iter().map(|row| row[3]).collect::<Vec<_>>(), expected);
        assert!(rows.iter().all(|row| (row[1] - 1.0).abs() < 4.0 / row[3].sqrt()), "{rows:?}");
    }
}

#[test]
fn a_written_pdb_file_reads_back_within_its_rounding() {
    let states = [gas(WATER, 50, &[5.0, 6.0, 7.00049], 1)];
    let (space, names) = (states[0].space(), ["H", "O", "H"].map(String::from));
    let topology = Topology::new(&system_of(&states[0]), &names, &[0, 1, 1, 2]).unwrap();
    let folder = record(PdbOutputHandler::new("state.pdb", topology, 4).unwrap(), &states);
    let text = std::fs::read_to_string(folder.path().join("state4.pdb")).unwrap();
    let input =
        PdbInputHandler::new(&Arc::new(Source { name: "state4.pdb".into(), text }), space, &names, &[]).unwrap();
    let read = input.particles(space, &mut Random::new(0)).positions;
    assert_eq!(read.len(), 150);
    for (&read, &written) in read.iter().zip(states[0].positions()) {
        assert!(space.nearest_image(read - written).0.iter().all(|error| error.abs() <= input.rounding()));
    }
    assert!(read.chunks(3).all(|molecule| (molecule[0] - molecule[1]).norm() < 1.01), "molecules are whole");
}

#[test]
fn a_bond_that_is_stretched_past_half_the_box_is_written_as_its_nearest_image() {
    let at = |x: f64| Vector::along(0, x);
    let particles = Particles::of_equal_roots(3, vec![at(1.0), at(4.0), at(7.0)]);
    let mut state = TreeStateHandler::new(PeriodicBox::new(&[8.0]), particles);
    state.place(2, at(10.0));
    assert_eq!(topology::whole_molecules(&state).map(|leaf| leaf[0].round()).collect::<Vec<_>>(), [1.0, 4.0, 2.0]);
    let charge = Charge { name: "q".into(), values: vec![1.0, -2.0, 1.0] };
    let mut values = Vec::new();
    Polarization::new(&system_of(&state), &charge).unwrap().measure(&state, &mut |_, value| values.push(value));
    assert_eq!(values, [-5.0]);
}

#[test]
fn pdb_columns_follow_the_standard() {
    let first_atom = |names: &[&str], creator: NodeCreator| {
        let states = [gas(creator, 1, &[10.0; 3], 1)];
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        let topology = Topology::new(&system_of(&states[0]), &names, &[]).unwrap();
        let folder = record(PdbOutputHandler::new("state.pdb", topology, 0).unwrap(), &states);
        let text = std::fs::read_to_string(folder.path().join("state0.pdb")).unwrap();
        let line = text.lines().find(|line| line.starts_with("HETATM")).unwrap();
        format!("{}|{}", &line[12..20], &line[76..78])
    };
    assert_eq!(first_atom(&["NA"], NodeCreator::Atom), "NA    NA|NA");
    assert_eq!(first_atom(&["CA", "CB", "N"], WATER), " CA  MOL| C");
    assert_eq!(first_atom(&["OW", "HW", "HW"], WATER), " OW  HOH| O");
}

#[test]
fn a_molecule_far_out_of_the_box_stays_in_its_columns() {
    let positions = [-1500.0, 1700.0].map(|x| Vector::from_slice(&[x, 8300.0 - x])).to_vec();
    let states = [TreeStateHandler::new(PeriodicBox::new(&[9000.0; 2]), Particles::of_equal_roots(2, positions))];
    let topology = Topology::new(&system_of(&states[0]), &[], &[]).unwrap();
    let folder = record(PdbOutputHandler::new("state.pdb", topology, 0).unwrap(), &states);
    let text = std::fs::read_to_string(folder.path().join("state0.pdb")).unwrap();
    assert!(text.contains("    -1500.009800.000   0.000  1.00"), "{text}");
}
