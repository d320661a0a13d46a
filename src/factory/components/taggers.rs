//! Taggers, and the factor sets and cell systems that they read.

use super::grids;
use crate::factory::schema::Type::{Component as Of, InputFile, Integer, List, Name};
use crate::factory::schema::{
    Build, COUNT, Component, FINITE, INDEX, Key, Kind, MANY, Part, Presence, Source, default, ignored, optional,
    required,
};

pub const HANDLER: Key = required("event_handler", Of(Kind::EventHandler), "Finds this tag's events.");
const USUAL_HANDLER: &[Key] = &[Key {
    presence: Presence::ByAlias(&[
        ("start_of_run", "initial_chain_start_of_run_event_handler"),
        ("end_of_chain", "single_independent_active_periodic_direction_end_of_chain_event_handler"),
        ("sampling", "fixed_interval_sampling_event_handler"),
        ("dumping", "fixed_interval_dumping_event_handler"),
        ("end_of_run", "final_time_end_of_run_event_handler"),
    ]),
    ..HANDLER
}];
pub const FLOW: &[Key] = &[
    optional("trash", List(&Name), "derived", "The tags that lose their candidates after an event of this one."),
    optional("create", List(&Name), "derived", "The tags that then draw new candidates, if they are active."),
    optional("activate", List(&Name), "derived", "The tags that the event makes active."),
    optional("deactivate", List(&Name), "derived", "The tags that the event makes inactive."),
    optional("tag", Name, "the alias", "The name that lists and reports use."),
    ignored("number_event_handlers", INDEX, "One handler serves all in-states of a tag."),
];
const OCCUPANCY: Key = optional("internal_state_label", Name, "the only one", "The alias of its cell occupancy.");
const ON_CELLS: &[&[Key]] = &[&[HANDLER, OCCUPANCY], FLOW];
const GRID: &[Key] = &[
    required("cells_per_side", List(&COUNT), "The cells along each axis. Missing entries repeat the first."),
    default("neighbor_layers", INDEX, "1", "The layers of cells around the active one that count as nearby."),
    ignored("origin", List(&FINITE), "The grid starts at the corner of the box."),
];

pub const ALL: &[Component] = &[
    Component {
        name: "no_in_state_tagger",
        about: "For events at set times: the start and end of the run, sampling and dumping.",
        keys: &[USUAL_HANDLER, FLOW],
        build: Build::Tagger(Source::ActiveUnit),
    },
    Component {
        name: "active_global_state_in_state_tagger",
        about: "For the end of a chain.",
        keys: &[USUAL_HANDLER, FLOW],
        build: Build::Tagger(Source::ActiveUnit),
    },
    Component {
        name: "active_root_unit_in_state_tagger",
        about: "For the switch between leaf mode and root mode.",
        keys: &[&[HANDLER], FLOW],
        build: Build::Tagger(Source::ActiveUnit),
    },
    Component {
        name: "factor_type_map_in_state_tagger",
        about: "Every listed factor that holds a moving leaf. With n leaves a root, indices below n are leaves of one \
                root, and n to 2n − 1 those of any other root. A pair of leaves of two roots includes its mirror \
                image. No list is needed where only one is possible: for roots of one leaf, for factors of two whole \
                roots, and for a three-body factor on roots of three leaves.",
        keys: &[
            &[
                HANDLER,
                optional(
                    "factors",
                    List(&List(&INDEX)),
                    "see above",
                    "The leaves of each factor, such as `[[0, 1], [1, 2]]`.",
                ),
                optional(
                    "factor_type_maps",
                    Of(Kind::FactorTypeMaps),
                    "none",
                    "A file of factors, in place of `factors`.",
                ),
                optional("factor_type_maps_label", Name, "the tag", "The type to take from that file."),
            ],
            FLOW,
        ],
        build: Build::Tagger(Source::Factors),
    },
    Component {
        name: "excluded_cells_tagger",
        about: "The active unit with each occupant of its own and the nearby cells.",
        keys: ON_CELLS,
        build: Build::Tagger(Source::Cells(Part::Nearby)),
    },
    Component {
        name: "surplus_cells_tagger",
        about: "The active unit with each unit that found no room in its cell.",
        keys: ON_CELLS,
        build: Build::Tagger(Source::Cells(Part::Surplus)),
    },
    Component {
        name: "cell_bounding_potential_tagger",
        about: "The active unit with each occupant of the far cells, for a handler with a cell bounding potential.",
        keys: ON_CELLS,
        build: Build::Tagger(Source::Cells(Part::Far)),
    },
    Component {
        name: "cell_veto_tagger",
        about: "The active unit with all far cells at once, for a cell-veto handler.",
        keys: ON_CELLS,
        build: Build::Tagger(Source::Cells(Part::Far)),
    },
    Component {
        name: "cell_boundary_tagger",
        about: "The active unit and the walls of its cell. Every cell occupancy needs one.",
        keys: &[&[Key { presence: Presence::Default("cell_boundary_event_handler"), ..HANDLER }, OCCUPANCY], FLOW],
        build: Build::Tagger(Source::CellBoundary),
    },
    Component {
        name: "factor_type_maps",
        about: "A file of lines like `[0, 1, 2], Bending`, in which `#` starts a comment. A type that it does not list \
                pairs every leaf with every leaf of the other roots, with a warning.",
        keys: &[&[required("filename", InputFile, "The file.")]],
        build: Build::Keys(Kind::FactorTypeMaps),
    },
    Component {
        name: "single_active_cell_occupancy",
        about: "Keeps track of which units are in which cell.",
        keys: &[&[
            default("cells", Of(Kind::Cells), "cuboid_periodic_cells", "The grid."),
            optional("cell_level", Integer(1, 2), "what its handlers need", "1 tracks roots, and 2 leaves."),
            default(
                "maximum_number_occupants",
                Integer(-MANY, MANY),
                "1",
                "Further units in a cell are surplus. 0 or less means no limit.",
            ),
            optional("charge", Name, "all leaves", "Track only the leaves on which this charge is not zero."),
        ]],
        build: Build::Keys(Kind::InternalState),
    },
    Component {
        name: "cuboid_periodic_cells",
        about: "A regular periodic grid.",
        keys: &[GRID],
        build: Build::Cells(grids::given_grid),
    },
    Component {
        name: "cuboid_cells",
        about: "The same grid as `cuboid_periodic_cells`, since the box is always periodic.",
        keys: &[GRID],
        build: Build::Cells(grids::given_grid),
    },
    Component {
        name: "automatic_cells",
        about: "A grid and nearby cells that are chosen from the density and the potential. The choice affects only \
                the speed.",
        keys: &[],
        build: Build::Cells(|_, request| Ok(grids::automatic_grid(request))),
    },
];
