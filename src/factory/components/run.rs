//! The run, its setting, and the mediator with its elements.

use crate::error::Result;
use crate::factory::schema::Type::{Boolean, Component as Of, Integer, List, Real};
use crate::factory::schema::{Build, Component, Key, Kind, Node, POSITIVE, Reals, Type, default, optional, required};
use crate::geometry::{MAX_DIMENSION, PeriodicBox};
use crate::scheduler::SchedulerKind;

/// Any units fit in here, and the twelfth power of a length still fits a float.
const LENGTH: Type = Real(Reals::Between(1e-20, 1e20));
const DIMENSION: Type = Integer(1, MAX_DIMENSION as i128);
const BETA: Key =
    default("beta", POSITIVE, "1", "The inverse temperature, in the inverse of the potentials' unit of energy.");

const ELEMENTS: &[Key] = &[
    default("state_handler", Of(Kind::StateHandler), "tree_state_handler", "Holds positions and velocities."),
    default("scheduler", Of(Kind::Scheduler), "heap_scheduler", "Finds the earliest candidate."),
    default("activator", Of(Kind::Activator), "tag_activator", "Holds the taggers."),
    default(
        "input_output_handler",
        Of(Kind::InputOutputHandler),
        "input_output_handler",
        "Holds the input and the outputs.",
    ),
];
const TREE: &[Key] = &[
    default("physical_state", Of(Kind::PhysicalState), "tree_physical_state", "The positions."),
    default("lifting_state", Of(Kind::LiftingState), "tree_lifting_state", "The active unit and its velocity."),
];
const SCHEDULER: &[Key] =
    &[default("warn_on_equal_event_times", Boolean, "false", "Log a warning when two timed events coincide.")];

pub const RUN: Component = Component {
    name: "run",
    about: "The section [Run], from which all others are named.",
    keys: &[&[
        default("mediator", Of(Kind::Mediator), "single_process_mediator", "Drives the chain."),
        default("setting", Of(Kind::Setting), "hypercubic_setting", "The box and the temperature."),
        optional(
            "seed",
            Integer(0, u64::MAX as i128),
            "one is drawn",
            "The seed of the random numbers; `--seed` overrides it.",
        ),
    ]],
    build: Build::Keys(Kind::Run),
};

pub const ALL: &[Component] = &[
    RUN,
    Component {
        name: "hypercubic_setting",
        about: "A periodic cube.",
        keys: &[&[
            default("system_length", LENGTH, "1", "The side of the box."),
            BETA,
            default("dimension", DIMENSION, "3", "The number of axes."),
        ]],
        build: Build::Setting(|node| Ok(PeriodicBox::new(&vec![node.get("system_length"); node.get("dimension")]))),
    },
    Component {
        name: "hypercuboid_setting",
        about: "A periodic box whose sides may differ.",
        keys: &[&[
            required("system_lengths", List(&LENGTH), "One side for each axis."),
            BETA,
            default("dimension", DIMENSION, "3", "The number of axes."),
        ]],
        build: Build::Setting(cuboid),
    },
    Component {
        name: "single_process_mediator",
        about: "Runs the chain in one thread.",
        keys: &[ELEMENTS],
        build: Build::Mediator(|_| None),
    },
    Component {
        name: "multi_process_mediator",
        about: "Shares the factors of each leg among processes. It pays only if a leg has many thousands of factors.",
        keys: &[ELEMENTS, &[optional("number_cores", Integer(1, 1024), "all cores", "The number of processes.")]],
        build: Build::Mediator(|node| {
            Some(
                node.maybe("number_cores")
                    .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
            )
        }),
    },
    Component {
        name: "tree_state_handler",
        about: "Roots with their leaves, for straight chains. A root lies at the unweighted mean of its leaves.",
        keys: &[TREE],
        build: Build::StateHandler { is_newtonian: false },
    },
    Component {
        name: "newtonian_tree_state_handler",
        about: "The state of Newtonian chains, in which every leaf keeps a velocity though only one moves. It needs a \
                charge named `mass`, and the Newtonian handlers for the start of the run and the end of a chain.",
        keys: &[TREE],
        build: Build::StateHandler { is_newtonian: true },
    },
    Component {
        name: "tree_physical_state",
        about: "The positions of the leaves.",
        keys: &[],
        build: Build::Keys(Kind::PhysicalState),
    },
    Component {
        name: "tree_lifting_state",
        about: "The active unit and its velocity.",
        keys: &[],
        build: Build::Keys(Kind::LiftingState),
    },
    Component {
        name: "heap_scheduler",
        about: "Keeps the candidates in a binary heap.",
        keys: &[SCHEDULER],
        build: Build::Scheduler(SchedulerKind::Heap),
    },
    Component {
        name: "list_scheduler",
        about: "Keeps the candidates in a plain list. It gives the same run as the heap.",
        keys: &[SCHEDULER],
        build: Build::Scheduler(SchedulerKind::List),
    },
    Component {
        name: "tag_activator",
        about: "Trashes and creates candidates after each event.",
        keys: &[&[
            required("taggers", List(&Of(Kind::Tagger)), "One tagger for each kind of event, as `tag (class)`."),
            default("internal_states", List(&Of(Kind::InternalState)), "", "The cell occupancies."),
        ]],
        build: Build::Keys(Kind::Activator),
    },
];

fn cuboid(node: &Node) -> Result<PeriodicBox> {
    let (lengths, dimension): (Vec<f64>, usize) = (node.get("system_lengths"), node.get("dimension"));
    if lengths.len() != dimension {
        let message = format!("there are {} lengths, but the dimension is {dimension}", lengths.len());
        return node.refuse("system_lengths", message, "give one length for each axis, or set `dimension`");
    }
    Ok(PeriodicBox::new(&lengths))
}
