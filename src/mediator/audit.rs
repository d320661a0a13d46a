//! The audit of a leg: every cache, and every handler that searched it.

use super::engine::Engine;
use crate::activator::{Share, Tagger, members};
use crate::audit::Breach;
use crate::cells::InStates;
use crate::error::{Error, Result};
use crate::event_handler::{Candidate, Leg};

impl Engine {
    /// Whether each leg is audited. That changes no sample, and a breach ends the run.
    pub fn set_audit(&mut self, audit: bool) {
        self.audited = audit.then_some(0);
    }

    /// The number of comparisons that the audit has made.
    pub fn audited(&self) -> u64 {
        self.audited.unwrap_or(0)
    }

    /// Lets a test spoil what the audit is to find.
    #[cfg(test)]
    pub fn spoil(&mut self, spoil: impl FnOnce(&mut crate::state::TreeStateHandler, &mut crate::cells::Caches)) {
        spoil(&mut self.state, &mut self.caches);
    }

    /// Audits the leg that ends with this event, before the state moves.
    #[cold]
    #[inline(never)]
    pub(super) fn audit(&mut self, event: Candidate) -> Result<()> {
        if !event.time.is_finite() {
            // The event itself reports that.
            return Ok(());
        }
        let (state, caches, activator) = (&self.state, &self.caches, &self.handlers.activator);
        let failure = |part: String, Breach(cause): Breach| {
            let (time, leaf) = (self.agenda.base + self.agenda.now, state.active_leaf());
            Error::Run(format!(
                "the audit found a breach in {part}, on the leg of leaf {leaf} from time {time:?}: {cause}"
            ))
        };
        let mut count = caches.audit(state).map_err(|breach| failure("a cache".into(), breach))?;
        let asked = || members(activator.tags_to_ask(state)).filter(|tag| self.handlers.order.contains(tag));
        for tag in asked() {
            let unseen = if let Tagger::ExcludedCells(index) = *activator.tagger(tag) {
                let taggers =
                    || asked().map(|tag| activator.tagger(tag)).filter(|other| other.occupancy() == Some(index));
                let sees_surplus = taggers().any(|tagger| matches!(tagger, Tagger::SurplusCells(_)));
                let sees_far = taggers().any(|tagger| matches!(tagger, Tagger::FarCells(_)));
                caches.occupancies[index].unseen(sees_surplus, sees_far)
            } else {
                Vec::new()
            };
            let in_states = activator.in_states(tag, state, caches, Share::WHOLE).unwrap_or(InStates::Units(&[], None));
            let leg = Leg {
                state,
                caches,
                duration: event.time,
                unseen: &unseen,
                target: (event.tag == tag && event.target != Candidate::PAUSE).then_some(event.target as usize),
            };
            let audited = self.handlers.handlers[tag].audit(&leg, &in_states);
            count += audited.map_err(|breach| failure(format!("tag `{}`", self.names[tag]), breach))?;
        }
        self.audited = Some(self.audited() + count);
        Ok(())
    }
}
