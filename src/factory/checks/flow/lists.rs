//! The lists of the tags: those that are given, and the shortest sound ones in place of the others.

use crate::activator::{Flow, Tags};
use crate::error::Span;
use crate::factory::schema::TagRole;
use crate::state::Mode;

/// What the flow needs to know of a tag.
#[derive(Clone, Debug)]
pub struct FlowTag {
    pub name: String,
    /// The alias of its tagger, which names the section of its lists.
    pub section: String,
    pub span: Span,
    pub role: TagRole,
    pub given: Given,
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
    pub tags: &'a [FlowTag],
    /// The first is the mode at the start.
    pub modes: Vec<Mode>,
}

pub fn contains(set: Tags, tag: usize) -> bool {
    set >> tag & 1 == 1
}

impl<'a> EventFlow<'a> {
    /// There are at most 64 tags, and just one of them starts the run.
    pub fn new(tags: &'a [FlowTag]) -> Self {
        let starts = tags.iter().filter_map(|tag| if let TagRole::Start(mode) = tag.role { Some(mode) } else { None });
        let aims =
            tags.iter().filter_map(|tag| if let TagRole::Switch { aim, .. } = tag.role { Some(aim) } else { None });
        let mut modes: Vec<Mode> = starts.collect();
        modes.extend(aims.into_iter().find(|aim| !modes.contains(aim)));
        Self { tags, modes }
    }

    pub fn select(&self, wanted: impl Fn(TagRole) -> bool) -> Tags {
        self.tags.iter().enumerate().filter(|(_, tag)| wanted(tag.role)).map(|(place, _)| 1 << place).sum()
    }

    /// The tags that have a candidate between two events in a mode. No other tag may have one.
    pub fn pending_in(&self, mode: Mode) -> Tags {
        self.select(|role| match role {
            TagRole::Start(_) => false,
            TagRole::Switch { aim, .. } => aim != mode,
            TagRole::Factor { mode: own, .. } => own == mode,
            TagRole::Boundary { cells } => {
                self.tags.iter().any(|tag| tag.role == TagRole::Factor { mode, cells: Some(cells) })
            }
            TagRole::End { .. } | TagRole::Output { .. } | TagRole::EndOfChain { .. } | TagRole::Adjustment => true,
        })
    }

    /// A tag's given lists, and the shortest sound ones in place of the others.
    pub fn completed(&self, tag: usize) -> Flow {
        let FlowTag { role, given, .. } = &self.tags[tag];
        let or = |list: &Option<(Tags, Span)>, derived: Tags| list.as_ref().map_or(derived, |list| list.0);
        let own: Tags = 1 << tag;
        let modes = || self.modes.iter().filter(|&&mode| contains(self.pending_in(mode), tag));
        let (before, after) = match *role {
            TagRole::Start(mode) => (own, self.pending_in(mode)),
            TagRole::End { .. } => (own, 0),
            _ => modes().fold((0, 0), |(before, after), &mode| {
                (before | self.pending_in(mode), after | self.pending_in(role.mode_after(mode)))
            }),
        };
        let outdated = own | self.select(|other| role.outdates(other));
        let recreated = or(&given.create, 0);
        let trash = or(&given.trash, before & (outdated | recreated | !after));
        let (activate, deactivate) = match role {
            TagRole::Start(_) => (0, self.select(|_| true) & !after & !own),
            TagRole::Switch { .. } => (after & !before, before & !after),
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
