//! The event handlers that are no factors: they start, turn, watch and end the chain.

use crate::error::Result;
use crate::event_handler::{EndOfChain, EndOfRun, FixedInterval, ModeSwitcher, NextChain, StartOfRun};
use crate::factory::schema::Type::{Boolean, Choice, List, Name, Real};
use crate::factory::schema::{
    Build, ChainHandler, Component, Context, INDEX, Key, NOT_NEGATIVE, Node, POSITIVE, Reals, TagRole, default,
    named_or_only, optional, required, warn,
};
use crate::state::{Active, Mode};

const CHAIN_TIME: Key = required("chain_time", POSITIVE, "The time from one end of a chain to the next.");
const OUTPUT: Key =
    optional("output_handler", Name, "the only suitable one", "The alias of one of the `output_handlers`.");

pub const ALL: &[Component] = &[
    Component {
        name: "initial_chain_start_of_run_event_handler",
        about: "Starts a straight chain.",
        keys: &[&[
            default("initial_direction_of_motion", INDEX, "0", "The axis, counted from 0."),
            default("speed", Real(Reals::Between(1e-20, 1e20)), "1", "The speed of all chains."),
            default(
                "initial_active_identifier",
                List(&INDEX),
                "0, 0",
                "A root and its leaf, or a root alone, which then moves as a whole.",
            ),
        ]],
        build: Build::ChainHandler(start),
    },
    Component {
        name: "single_independent_active_random_newtonian_leaf_unit_start_of_run_event_handler",
        about: "Starts a Newtonian chain at a random leaf. The velocities are Gaussian, with mean speed 1.",
        keys: &[],
        build: Build::ChainHandler(|node, context| {
            check_state(node, context, true)?;
            Ok((TagRole::Start(Mode::Leaf), Box::new(StartOfRun::Newtonian)))
        }),
    },
    Component {
        name: "single_independent_active_periodic_direction_end_of_chain_event_handler",
        about: "Turns to the next axis, and lets a random unit take over.",
        keys: &[&[CHAIN_TIME]],
        build: Build::ChainHandler(|node, context| {
            end_of_chain(node, context, "chain_time", NextChain::PeriodicDirection)
        }),
    },
    Component {
        name: "same_active_periodic_direction_end_of_chain_event_handler",
        about: "Turns to the next axis, and lets the same unit go on. Some states may then never be reached.",
        keys: &[&[Key { name: "chain_length", ..CHAIN_TIME }]],
        build: Build::ChainHandler(|node, context| {
            let warning =
                node.fault("chain_length", "if the same unit starts every chain, some states may never be reached");
            warn(&warning.help("use single_independent_active_periodic_direction_end_of_chain_event_handler"));
            end_of_chain(node, context, "chain_length", NextChain::SameActive)
        }),
    },
    Component {
        name: "single_independent_active_sequential_direction_end_of_chain_event_handler",
        about: "Turns the velocity by an angle, and lets a random unit take over. It needs two dimensions.",
        keys: &[&[
            CHAIN_TIME,
            required("delta_phi_degree", Real(Reals::Between(0.0, 360.0)), "The angle in degrees, other than 180."),
        ]],
        build: Build::ChainHandler(turn),
    },
    Component {
        name: "single_independent_active_newtonian_end_of_chain_event_handler",
        about: "Draws all velocities anew, and lets a random leaf take over.",
        keys: &[&[CHAIN_TIME]],
        build: Build::ChainHandler(|node, context| end_of_chain(node, context, "chain_time", NextChain::Newtonian)),
    },
    Component {
        name: "root_leaf_unit_active_switcher",
        about: "Switches between moving one leaf and moving its whole root.",
        keys: &[&[
            required("chain_length", POSITIVE, "The time from the creation of its candidate to the switch."),
            required(
                "aim_mode",
                Choice(&["leaf_unit_active", "root_unit_active"]),
                "The mode after the switch. A leaf is picked at random.",
            ),
        ]],
        build: Build::ChainHandler(switch),
    },
    Component {
        name: "cell_boundary_event_handler",
        about: "Follows the active unit into the next cell.",
        keys: &[],
        build: Build::CellBoundaryHandler,
    },
    Component {
        name: "fixed_interval_sampling_event_handler",
        about: "Shows the state to an output handler at regular times.",
        keys: &[&[
            required("sampling_interval", POSITIVE, "The time between two samples."),
            OUTPUT,
            default("delay", NOT_NEGATIVE, "0", "The time from which the intervals count, such as a warm-up's end."),
            default("first_event_time_zero", Boolean, "false", "Whether the state at that time is sampled too."),
        ]],
        build: Build::ChainHandler(|node, context| {
            observer(
                regular_output(node, context, false)?,
                [node.get("delay"), node.get("sampling_interval")],
                node.get("first_event_time_zero"),
            )
        }),
    },
    Component {
        name: "fixed_interval_dumping_event_handler",
        about: "Asks for a checkpoint at regular times.",
        keys: &[&[required("dumping_interval", POSITIVE, "The time between two checkpoints."), OUTPUT]],
        build: Build::ChainHandler(|node, context| {
            observer(regular_output(node, context, true)?, [0.0, node.get("dumping_interval")], false)
        }),
    },
    Component {
        name: "final_time_end_of_run_event_handler",
        about: "Ends the run.",
        keys: &[&[
            required("end_of_run_time", NOT_NEGATIVE, "When the run ends; `--end-time` overrides it."),
            optional("output_handler", Name, "none", "The alias of an output handler that gets the final state."),
        ]],
        build: Build::ChainHandler(|node, context| {
            let output = node.is_given("output_handler").then(|| output(node, context, false)).transpose()?;
            let time = context.end_time.unwrap_or(node.get("end_of_run_time"));
            Ok((TagRole::End { time, output }, Box::new(EndOfRun { time, output })))
        }),
    },
];

fn check_state(node: &Node, context: &Context, wants_newtonian: bool) -> Result<()> {
    if context.is_newtonian == wants_newtonian {
        return Ok(());
    }
    let state = if wants_newtonian { "newtonian_tree_state_handler" } else { "tree_state_handler" };
    let help = "the state handler, the start of the run and the end of a chain are all Newtonian, or none is";
    Err(node.blame(format!("{} needs `state_handler = {state}`", node.class)).help(help).into())
}

fn start(node: &Node, context: &Context) -> Result<ChainHandler> {
    check_state(node, context, false)?;
    let (axis, dimension) = (node.get("initial_direction_of_motion"), context.system.space.dimension());
    if axis >= dimension {
        let message = format!("there is no axis {axis} in {dimension} dimensions");
        return node.refuse("initial_direction_of_motion", message, "axes count from 0");
    }
    let (roots, leaves) = (context.system.number_of_roots(), context.system.leaves_per_root());
    let (mode, active) = match node.get::<Vec<usize>>("initial_active_identifier")[..] {
        [root] if root < roots && leaves == 1 => (Mode::Leaf, Active::Leaf(root)),
        [root] if root < roots => (Mode::Root, Active::Root(root)),
        [root, leaf] if root < roots && leaf < leaves => (Mode::Leaf, Active::Leaf(root * leaves + leaf)),
        ref other => {
            let help = format!("give a root from 0 to {}, and then its leaf from 0 to {}", roots - 1, leaves - 1);
            return node.refuse("initial_active_identifier", format!("there is no unit {other:?}"), help);
        }
    };
    Ok((TagRole::Start(mode), Box::new(StartOfRun::Straight { active, axis, speed: node.get("speed") })))
}

fn end_of_chain(node: &Node, context: &Context, key: &str, next: NextChain) -> Result<ChainHandler> {
    check_state(node, context, matches!(next, NextChain::Newtonian))?;
    let interval = node.get(key);
    Ok((TagRole::EndOfChain { interval }, Box::new(EndOfChain { chain_time: interval, next })))
}

fn turn(node: &Node, context: &Context) -> Result<ChainHandler> {
    let (degrees, dimension): (f64, _) = (node.get("delta_phi_degree"), context.system.space.dimension());
    if dimension != 2 {
        let help = "use single_independent_active_periodic_direction_end_of_chain_event_handler";
        return node.refuse(
            "delta_phi_degree",
            format!("turning by an angle needs 2 dimensions, not {dimension}"),
            help,
        );
    } else if degrees == 180.0 {
        return node.refuse("delta_phi_degree", "a turn by 180° never leaves one axis", "take another angle");
    }
    let (sine, cosine) = degrees.to_radians().sin_cos();
    end_of_chain(node, context, "chain_time", NextChain::SequentialDirection { cosine, sine })
}

fn switch(node: &Node, context: &Context) -> Result<ChainHandler> {
    check_state(node, context, false)?;
    if context.system.leaves_per_root() == 1 {
        return node.refuse("aim_mode", "roots of one leaf have only one mode", "remove the switchers");
    }
    let aim = if node.get::<&str>("aim_mode") == "root_unit_active" { Mode::Root } else { Mode::Leaf };
    let delay = node.get("chain_length");
    Ok((TagRole::Switch { aim, delay }, Box::new(ModeSwitcher { delay, aim })))
}

fn output(node: &Node, context: &Context, wants_dumping: bool) -> Result<usize> {
    named_or_only(node, "output_handler", "output handler", &context.outputs, |output| {
        is_dumping(output) == wants_dumping
    })
}

fn is_dumping(output: &Node) -> bool {
    output.class == "dumping_output_handler"
}

/// The output of a sampling or a dumping handler, with a warning if it names one of the other kind.
fn regular_output(node: &Node, context: &Context, wants_dumping: bool) -> Result<usize> {
    let place = output(node, context, wants_dumping)?;
    let named = context.outputs[place];
    if is_dumping(named) != wants_dumping && named.class != "dummy_output_handler" {
        let (wanted, written) = if wants_dumping { ("checkpoints", "samples") } else { ("samples", "checkpoints") };
        let message = format!("`{}` asks for {wanted}, but `{}` writes {written}", node.alias, named.alias);
        warn(&node.fault("output_handler", message).help(format!("name an output handler that writes {wanted}")));
    }
    Ok(place)
}

fn observer(output: usize, [delay, interval]: [f64; 2], first_event_time_zero: bool) -> Result<ChainHandler> {
    Ok((
        TagRole::Output { interval, output },
        Box::new(FixedInterval { interval, delay, first_event_time_zero, output }),
    ))
}
