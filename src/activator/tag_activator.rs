//! The tags, their taggers, and what each event does to them.

use super::tagger::{Share, Tagger, active_place};
use crate::cells::{Caches, InStates};
use crate::state::TreeStateHandler;

/// A set of tags, one bit each. So there are at most 64 tags.
pub type Tags = u64;

/// The members of a set of tags.
pub fn members(mut tags: Tags) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let tag = (tags != 0).then(|| tags.trailing_zeros() as usize);
        tags &= tags.wrapping_sub(1);
        tag
    })
}

/// What an event of a tag does to the tags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flow {
    pub create: Tags,
    pub trash: Tags,
    pub activate: Tags,
    pub deactivate: Tags,
}

#[derive(Clone, Debug)]
pub struct TagActivator {
    taggers: Vec<Tagger>,
    flows: Vec<Flow>,
    /// For each place in a root, and last for the root, the tags that can have in-states while it is active.
    concerned: Vec<Tags>,
    /// The tags that are not deactivated.
    pub active: Tags,
    /// The tags that were created and not trashed since.
    pub live: Tags,
}

impl TagActivator {
    pub fn new(tags: Vec<(Tagger, Flow)>, caches: &Caches, state: &TreeStateHandler) -> Self {
        let (taggers, flows): (Vec<Tagger>, Vec<Flow>) = tags.into_iter().unzip();
        let concerned = |leaf: usize| {
            let concerns = |tagger: &Tagger| {
                tagger.concerns(leaf, tagger.occupancy().map(|index| caches.occupancies[index].table().layout()))
            };
            taggers.iter().enumerate().map(|(tag, tagger)| Tags::from(concerns(tagger)) << tag).sum()
        };
        Self {
            concerned: (0..=state.topology().largest_root()).map(concerned).collect(),
            active: Tags::MAX,
            live: 0,
            taggers,
            flows,
        }
    }

    pub fn tagger(&self, tag: usize) -> &Tagger {
        &self.taggers[tag]
    }

    /// The live tags that may have in-states.
    #[inline(always)]
    pub fn tags_to_ask(&self, state: &TreeStateHandler) -> Tags {
        self.live & self.concerned[active_place(state)]
    }

    #[inline(always)]
    pub fn in_states<'a>(
        &'a self,
        tag: usize,
        state: &TreeStateHandler,
        caches: &'a Caches,
        share: Share,
    ) -> Option<InStates<'a>> {
        self.taggers[tag].in_states(state, caches, share)
    }

    pub fn set_flow(&mut self, tag: usize, flow: Flow) {
        self.flows[tag] = flow;
    }

    /// Applies the lists of a tag after its event, which used up its own candidate. Returns the tags that lose their
    /// candidates, and those that draw new ones.
    #[inline(always)]
    pub fn after_event(&mut self, tag: usize) -> (Tags, Tags) {
        let flow = &self.flows[tag];
        self.active = (self.active | flow.activate) & !flow.deactivate;
        let (trashed, created) = (flow.trash | 1 << tag, flow.create & self.active);
        self.live = self.live & !trashed | created;
        (trashed, created)
    }
}
