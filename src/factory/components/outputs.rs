//! Output handlers.

use crate::error::{Diagnostic, Result};
use crate::factory::schema::Type::{Integer, List, Name, Text};
use crate::factory::schema::{
    Build, COUNT, Component, INDEX, Key, Node, POSITIVE, charge, default, optional, required,
};
use crate::input_output::output::{
    BondLengthAndAngle, DcdOutputHandler, DummyOutputHandler, DumpingOutputHandler, OxygenSeparation, PdbOutputHandler,
    Polarization, PotentialEnergy, PressureOutputHandler, RadialDistributionOutputHandler, SampleOutputHandler,
    Separation, Topology,
};
use crate::input_output::{Observable, OutputHandler};
use crate::system::System;

pub const FILE: &[Key] = &[required("filename", Text, "The file, under `--output-dir` unless its path is absolute.")];
const TOPOLOGY: &[Key] = &[
    default(
        "names_within_composite_object",
        List(&Text),
        "",
        "The atom name of each leaf of a root, if not the start file's.",
    ),
    default("bonds_within_composite_object", List(&INDEX), "", "The two leaves of each bond, in one flat list."),
];

pub const ALL: &[Component] = &[
    Component {
        name: "separation_output_handler",
        about: "The distances of all pairs of leaves on different roots, one a line. With n > 1 leaves a root there \
                are n files: leaves i and j go to the one whose name gains `_1` and n + 1 + |i − j|.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, system| samples(node, Ok(Separation::new(system)))),
    },
    Component {
        name: "oxygen_oxygen_separation_output_handler",
        about: "The distances between the middle leaves of all water molecules, one a line.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, system| samples(node, OxygenSeparation::new(system))),
    },
    Component {
        name: "bond_length_and_angle_output_handler",
        about: "The two bond lengths and the angle of each water molecule, in files whose names gain `_Length` and `_Angle`.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, system| samples(node, BondLengthAndAngle::new(system))),
    },
    Component {
        name: "polarization_output_handler",
        about: "Σ q r over whole, neutral molecules, one vector a line.",
        keys: &[FILE, &[required("charge", Name, "The charge q.")]],
        build: Build::OutputHandler(|node, system| {
            samples(node, Polarization::new(system, charge(node, system)?.expect("the key is required")))
        }),
    },
    Component {
        name: "radial_distribution_output_handler",
        about: "The radial distribution function g(r) of leaves on different roots, accumulated over the run.",
        keys: &[
            FILE,
            &[
                default("number_of_bins", COUNT, "200", "The number of bins."),
                optional("maximum_separation", POSITIVE, "half the box", "Where the last bin ends."),
                optional("charge", Name, "all leaves", "Count only the leaves on which this charge is not zero."),
            ],
        ],
        build: Build::OutputHandler(|node, system| {
            let (bins, range) = (node.get("number_of_bins"), node.maybe("maximum_separation"));
            boxed(
                node,
                RadialDistributionOutputHandler::new(node.get("filename"), system, bins, range, charge(node, system)?),
            )
        }),
    },
    Component {
        name: "potential_energy_output_handler",
        about: "The total potential energy and that of each interaction, one sample a line. A sample takes a time of \
                order N².",
        keys: &[FILE],
        build: Build::OutputHandler(|node, system| samples(node, PotentialEnergy::new(system))),
    },
    Component {
        name: "pressure_output_handler",
        about: "βP over each sampling interval, from the liftings. It needs straight chains of single leaves, and \
                short-range forces.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, _| boxed(node, PressureOutputHandler::new(node.get("filename")))),
    },
    Component {
        name: "pdb_output_handler",
        about: "One PDB file a sample, with a counter in its name. Molecules are whole.",
        keys: &[
            FILE,
            TOPOLOGY,
            &[default("starting_integer", Integer(0, 1_000_000_000_000), "0", "The first file's counter.")],
        ],
        build: Build::OutputHandler(|node, system| {
            boxed(
                node,
                PdbOutputHandler::new(node.get("filename"), topology(node, system)?, node.get("starting_integer")),
            )
        }),
    },
    Component {
        name: "dcd_output_handler",
        about: "One DCD trajectory, and its PDB topology beside it.",
        keys: &[FILE, TOPOLOGY],
        build: Build::OutputHandler(|node, system| {
            boxed(node, DcdOutputHandler::new(node.get("filename"), topology(node, system)?, system))
        }),
    },
    Component {
        name: "dumping_output_handler",
        about: "A checkpoint, for `jellyfysh resume`.",
        keys: &[FILE],
        build: Build::OutputHandler(|node, _| boxed(node, DumpingOutputHandler::new(node.get("filename")))),
    },
    Component {
        name: "dummy_output_handler",
        about: "Writes nothing.",
        keys: &[],
        build: Build::OutputHandler(|_, _| Ok(Box::new(DummyOutputHandler))),
    },
];

type Made<T> = std::result::Result<T, Diagnostic>;

pub fn boxed(node: &Node, handler: Made<impl OutputHandler + 'static>) -> Result<Box<dyn OutputHandler>> {
    Ok(Box::new(node.own(handler)?))
}

fn samples(node: &Node, observable: Made<impl Observable + 'static>) -> Result<Box<dyn OutputHandler>> {
    boxed(node, observable.and_then(|observable| SampleOutputHandler::new(node.get("filename"), observable)))
}

fn topology(node: &Node, system: &System) -> Result<Topology> {
    let (names, bonds): (Vec<String>, Vec<usize>) =
        (node.get("names_within_composite_object"), node.get("bonds_within_composite_object"));
    node.own(Topology::new(system, &names, &bonds))
}
