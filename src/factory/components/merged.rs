//! The components of the merged chain, which need the setting `system`. The short form expands into them.

use super::taggers::{FLOW, HANDLER};
use crate::event_handler::merged::{FirstUnit, MergedFactor, NextUnit, Tuning, VolumeMove, Walls};
use crate::factory::schema::Type::Real;
use crate::factory::schema::{Build, Component, Kind, NOT_NEGATIVE, Reals, Source, TagRole, default};
use crate::state::Mode;

const FACTOR: TagRole = TagRole::Factor { mode: Mode::Leaf, cells: None };

pub const ALL: &[Component] = &[
    Component {
        name: "merged_chain",
        about: "The state of the merged chain, which samples a mixture. Its time is in sweeps. What moves is a mover: an \
                atom, a whole molecule, or a group that turns about a bond.",
        keys: &[&[
            default(
                "chain_length",
                Real(Reals::Within(0.01, 100.0)),
                "1",
                "A factor on the tuned length of the chains. It affects only the speed.",
            ),
            default(
                "refreshment",
                Real(Reals::Within(1e-6, 1.0)),
                "0.003",
                "The probability that a mover draws a new velocity as its chain starts. It affects only the speed.",
            ),
            default("warm_up", NOT_NEGATIVE, "0", "The sweeps during which the chain is tuned, and not yet exact."),
        ]],
        build: Build::Keys(Kind::StateHandler),
    },
    Component {
        name: "surroundings_tagger",
        about: "The mover of the merged chain with everything that rests.",
        keys: &[&[HANDLER], FLOW],
        build: Build::Tagger(Source::Surroundings),
    },
    Component {
        name: "merged_factor_event_handler",
        about: "All soft forces on the mover as one factor. Its event reflects the mover's velocity.",
        keys: &[],
        build: Build::MergedHandler(FACTOR, |chain| Box::new(MergedFactor::new(chain))),
    },
    Component {
        name: "walls_event_handler",
        about: "The hard cores and tethers of a mixture.",
        keys: &[],
        build: Build::MergedHandler(FACTOR, |chain| Box::new(Walls::new(chain))),
    },
    Component {
        name: "merged_start_of_run_event_handler",
        about: "Starts the merged chain, and draws every mover's velocity.",
        keys: &[],
        build: Build::MergedHandler(TagRole::Start(Mode::Leaf), |chain| Box::new(FirstUnit::new(chain))),
    },
    Component {
        name: "merged_end_of_chain_event_handler",
        about: "Passes the merged chain on to the next mover.",
        keys: &[],
        build: Build::MergedHandler(TagRole::EndOfChain { interval: 1.0 }, |chain| Box::new(NextUnit::new(chain))),
    },
    Component {
        name: "tuning_event_handler",
        about: "Fits the lengths of the merged chains to the forces, during the warm-up.",
        keys: &[],
        build: Build::MergedHandler(TagRole::Adjustment, |chain| Box::new(Tuning::new(chain))),
    },
    Component {
        name: "volume_move_event_handler",
        about: "Metropolis moves of the volume, for a mixture at constant pressure.",
        keys: &[],
        build: Build::MergedHandler(TagRole::Adjustment, |chain| Box::new(VolumeMove::new(chain))),
    },
    Component {
        name: "mixture_input_handler",
        about: "The molecules of a mixture: from the `start` of [System], or packed.",
        keys: &[],
        build: Build::Keys(Kind::InputHandler),
    },
];
