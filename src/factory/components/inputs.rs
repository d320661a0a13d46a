//! Input handlers, with the molecules and charges that they place.

use crate::config::{Inputs, limits};
use crate::error::{Diagnostic, Faults, Result};
use crate::factory::schema::Type::{Component as Of, InputFile, List, Name, Text};
use crate::factory::schema::{
    Build, COUNT, Component, FINITE, Input, Key, Kind, NOT_NEGATIVE, Node, POSITIVE, builder, check_distinct, default,
    optional, required,
};
use crate::geometry::PeriodicBox;
use crate::input_output::InputHandler;
use crate::input_output::input::{LatticeInputHandler, NodeCreator, PdbInputHandler, RandomInputHandler};
use crate::state::Charge;

const CHARGES: Key =
    default("charge_values", List(&Of(Kind::Charge)), "", "The leaves' charges, each as `alias (charge_values)`.");
const CREATED: &[Key] = &[
    required("random_node_creator", Of(Kind::NodeCreator), "The molecule."),
    required("number_of_root_nodes", COUNT, "The number of molecules."),
];

pub const ALL: &[Component] = &[
    Component {
        name: "input_output_handler",
        about: "Where the run starts from, and what it writes.",
        keys: &[&[
            default("input_handler", Of(Kind::InputHandler), "random_input_handler", "Gives the initial state."),
            default(
                "output_handlers",
                List(&Of(Kind::OutputHandler)),
                "",
                "The outputs, which event handlers name by their aliases.",
            ),
        ]],
        build: Build::Keys(Kind::InputOutputHandler),
    },
    Component {
        name: "random_input_handler",
        about: "Molecules at uniform random places. One that would overlap a hard core, or a charged molecule's soft core, is drawn again.",
        keys: &[CREATED],
        build: Build::InputHandler(|node, space, _| {
            created(node, true, |creator, number| RandomInputHandler::new(creator, number, space))
        }),
    },
    Component {
        name: "lattice_input_handler",
        about: "Any number of molecules, on the lattice that keeps them furthest apart. In a plane, up to 24 leave \
                the lattice where that gives them more room.",
        keys: &[CREATED],
        build: Build::InputHandler(|node, space, _| {
            created(node, false, |creator, number| LatticeInputHandler::new(creator, number, space))
        }),
    },
    Component {
        name: "pdb_input_handler",
        about: "One root for each residue of a PDB file. A cell in the file must match the setting.",
        keys: &[&[
            required("filename", InputFile, "The file."),
            CHARGES,
            optional(
                "names_within_composite_object",
                List(&Text),
                "the file's order",
                "The atom name or element of each leaf.",
            ),
        ]],
        build: Build::InputHandler(pdb),
    },
    Component {
        name: "atom_random_node_creator",
        about: "A root of one leaf.",
        keys: &[&[CHARGES]],
        build: Build::NodeCreator(|_| NodeCreator::Atom),
    },
    Component {
        name: "dipole_random_node_creator",
        about: "Two leaves, in a random direction and at a uniformly drawn distance.",
        keys: &[&[
            CHARGES,
            default("min_initial_dipole_separation", NOT_NEGATIVE, "0", "The least distance."),
            default("max_initial_dipole_separation", POSITIVE, "0.05", "The greatest distance."),
        ]],
        build: Build::NodeCreator(|node| NodeCreator::Dipole {
            minimum: node.get("min_initial_dipole_separation"),
            maximum: node.get("max_initial_dipole_separation"),
        }),
    },
    Component {
        name: "water_random_node_creator",
        about: "Three leaves in the order H, O, H, turned at random.",
        keys: &[&[
            CHARGES,
            default("bond_length", POSITIVE, "1.012", "The initial O–H distance."),
            default("bond_angle", POSITIVE, "1.9764", "The initial H–O–H angle, in radians."),
        ]],
        build: Build::NodeCreator(|node| NodeCreator::Water {
            bond_length: node.get("bond_length"),
            bond_angle: node.get("bond_angle"),
        }),
    },
    Component {
        name: "charge_values",
        about: "A named property of the leaves: an electric charge, a mass, or an indicator of zeros and ones.",
        keys: &[&[
            required("charge_values", List(&FINITE), "One value for each leaf of a root."),
            optional("charge_name", Name, "the alias", "The name that `charge` keys use."),
        ]],
        build: Build::Keys(Kind::Charge),
    },
];

fn created<H: InputHandler + 'static>(
    node: &Node,
    is_random: bool,
    new: impl Fn(NodeCreator, usize) -> std::result::Result<H, Diagnostic>,
) -> Result<Input> {
    let (molecule, number) = (node.child("random_node_creator"), node.get("number_of_root_nodes"));
    let creator = builder!(molecule, NodeCreator)(molecule);
    check_size(node, "number_of_root_nodes", number, creator.leaves_per_root())?;
    let handler = Box::new(molecule.own(new(creator, number))?);
    let advice = if is_random {
        "use lattice_input_handler, which takes the same keys, or a larger box"
    } else {
        "no lattice fits them: take a lower packing fraction (a larger box or smaller cores), or another number of molecules"
    };
    Ok(Input { handler, charges: charges(molecule, Some(creator.leaves_per_root()))?, is_random, advice })
}

fn pdb(node: &Node, space: &PeriodicBox, inputs: &mut Inputs) -> Result<Input> {
    let source =
        inputs.file(node.get("filename"), limits::PDB_BYTES).map_err(|error| error.or_at(node.span_of("filename")))?;
    let names: Vec<String> = node.maybe("names_within_composite_object").unwrap_or_default();
    let handler = node.own(PdbInputHandler::new(&source, space, &names, &charges(node, None)?))?;
    check_size(node, "filename", handler.number_of_roots(), handler.leaves_per_root())?;
    let charges = charges(node, Some(handler.leaves_per_root()))?;
    let advice = "mend the input file, or make the box larger or the cores smaller";
    Ok(Input { charges, handler: Box::new(handler), is_random: false, advice })
}

fn check_size(node: &Node, key: &str, roots: usize, leaves_per_root: usize) -> Result<()> {
    let message = if roots.saturating_mul(leaves_per_root) > limits::LEAVES {
        format!("{} particles are more than the limit of {}", roots.saturating_mul(leaves_per_root), limits::LEAVES)
    } else if leaves_per_root > limits::LEAVES_PER_ROOT {
        format!("a molecule of {leaves_per_root} leaves is above the limit of {}", limits::LEAVES_PER_ROOT)
    } else {
        return Ok(());
    };
    Err(node.fault(key, message).into())
}

/// The charges of a node, checked against the number of leaves once that is known.
fn charges(node: &Node, leaves: Option<usize>) -> Result<Vec<Charge>> {
    let nodes: Vec<&Node> = node.get("charge_values");
    let charges = Faults::all(nodes.iter().map(|node| {
        let (name, values): (_, Vec<f64>) =
            (node.maybe("charge_name").unwrap_or(node.alias.clone()), node.get("charge_values"));
        match leaves.filter(|&leaves| leaves != values.len()) {
            Some(leaves) => {
                let message = format!(
                    "`{name}` needs one value for each leaf of a root, {leaves} in all, but has {}",
                    values.len()
                );
                node.refuse("charge_values", message, "commas part the values, and decimals take a point")
            }
            None => Ok(Charge { name, values }),
        }
    }))?;
    check_distinct(
        "charge",
        charges.iter().zip(&nodes).map(|(charge, node)| (charge.name.as_str(), node.span_of("charge_name").clone())),
    )?;
    Ok(charges)
}
