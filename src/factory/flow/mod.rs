//! The event flow: which candidates each event trashes and creates. Lists that are left out are derived from what
//! each tag reads and changes, and then all of them are proved sound.

mod proof;

use crate::activator::{Flow, Tags};
use crate::error::{Result, Span};
use crate::state::Mode;

/// What the flow needs to know of a tag.
#[derive(Clone, Debug)]
pub struct FlowTag {
    pub name: String,
    /// The alias of its tagger, which names the section of its lists.
    pub section: String,
    pub span: Span,
    pub role: Role,
    pub given: Given,
}

/// What a tag's candidate reads, and what its event changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Start(Mode),
    End {
        time: f64,
        output: Option<usize>,
    },
    /// Looks at the state at fixed times, and changes nothing.
    Output {
        interval: f64,
        output: usize,
    },
    EndOfChain {
        interval: f64,
    },
    /// Changes the mode, a delay after its candidate was created.
    Switch {
        aim: Mode,
        delay: f64,
    },
    /// Changes the active cell of a cell system.
    Boundary {
        cells: usize,
    },
    /// Reads the motion, and perhaps the active cell of a cell system. Changes the motion.
    Factor {
        mode: Mode,
        cells: Option<usize>,
    },
}

/// The lists that the configuration gives, each with its place.
#[derive(Clone, Debug, Default)]
pub struct Given {
    pub create: Option<(Tags, Span)>,
    pub trash: Option<(Tags, Span)>,
    pub activate: Option<(Tags, Span)>,
    pub deactivate: Option<(Tags, Span)>,
}

/// The tags and the modes that their events can reach.
pub struct EventFlow<'a> {
    tags: &'a [FlowTag],
    /// The first is the mode at the start.
    modes: Vec<Mode>,
}

pub fn contains(set: Tags, tag: usize) -> bool {
    set >> tag & 1 == 1
}

impl Role {
    fn cells(self) -> Option<usize> {
        match self {
            Self::Boundary { cells } => Some(cells),
            Self::Factor { cells, .. } => cells,
            _ => None,
        }
    }

    fn changes_motion(self) -> bool {
        matches!(self, Self::Start(_) | Self::EndOfChain { .. } | Self::Switch { .. } | Self::Factor { .. })
    }

    fn reads_motion(self) -> bool {
        matches!(self, Self::Boundary { .. } | Self::Factor { .. })
    }

    /// Whether an event in this role makes a candidate in the other role wrong.
    fn outdates(self, other: Self) -> bool {
        match self {
            Self::Boundary { cells } => other.cells() == Some(cells),
            _ => self.changes_motion() && other.reads_motion(),
        }
    }

    fn mode_after(self, before: Mode) -> Mode {
        match self {
            Self::Start(mode) | Self::Switch { aim: mode, .. } => mode,
            _ => before,
        }
    }
}

impl<'a> EventFlow<'a> {
    /// There are at most 64 tags, and just one of them starts the run.
    pub fn new(tags: &'a [FlowTag]) -> Self {
        let starts = tags.iter().filter_map(|tag| if let Role::Start(mode) = tag.role { Some(mode) } else { None });
        let aims = tags.iter().filter_map(|tag| if let Role::Switch { aim, .. } = tag.role { Some(aim) } else { None });
        let mut modes: Vec<Mode> = starts.collect();
        modes.extend(aims.into_iter().find(|aim| !modes.contains(aim)));
        Self { tags, modes }
    }

    /// The lists of each tag, given or derived, if they are sound.
    pub fn lists(&self) -> Result<Vec<Flow>> {
        let lists: Vec<Flow> = (0..self.tags.len()).map(|tag| self.completed(tag)).collect();
        proof::prove(self, &lists).map(|()| lists)
    }

    fn select(&self, wanted: impl Fn(Role) -> bool) -> Tags {
        self.tags.iter().enumerate().filter(|(_, tag)| wanted(tag.role)).map(|(place, _)| 1 << place).sum()
    }

    /// The tags that have a candidate between two events in a mode. No other tag may have one.
    fn pending_in(&self, mode: Mode) -> Tags {
        self.select(|role| match role {
            Role::Start(_) => false,
            Role::Switch { aim, .. } => aim != mode,
            Role::Factor { mode: own, .. } => own == mode,
            Role::Boundary { cells } => {
                self.tags.iter().any(|tag| tag.role == Role::Factor { mode, cells: Some(cells) })
            }
            Role::End { .. } | Role::Output { .. } | Role::EndOfChain { .. } => true,
        })
    }

    /// A tag's given lists, and the shortest sound ones in place of the others.
    fn completed(&self, tag: usize) -> Flow {
        let FlowTag { role, given, .. } = &self.tags[tag];
        let or = |list: &Option<(Tags, Span)>, derived: Tags| list.as_ref().map_or(derived, |list| list.0);
        let own: Tags = 1 << tag;
        let modes = || self.modes.iter().filter(|&&mode| contains(self.pending_in(mode), tag));
        let (before, after) = match *role {
            Role::Start(mode) => (own, self.pending_in(mode)),
            Role::End { .. } => (own, 0),
            _ => modes().fold((0, 0), |(before, after), &mode| {
                (before | self.pending_in(mode), after | self.pending_in(role.mode_after(mode)))
            }),
        };
        let outdated = own | self.select(|other| role.outdates(other));
        let recreated = or(&given.create, 0);
        let trash = or(&given.trash, before & (outdated | recreated | !after));
        let (activate, deactivate) = match role {
            Role::Start(_) => (0, self.select(|_| true) & !after & !own),
            Role::Switch { .. } => (after & !before, before & !after),
            _ => (0, 0),
        };
        Flow {
            create: or(&given.create, after & (trash | !before)),
            trash,
            activate: or(&given.activate, activate),
            deactivate: or(&given.deactivate, deactivate),
        }
    }
}
