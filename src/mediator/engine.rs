//! The elements of one chain, and the leg that every mediator shares.

use std::time::{Duration, Instant};

use super::agenda::Agenda;
use super::plan::Plan;
use crate::activator::{Share, TagActivator, Tags};
use crate::cells::Caches;
use crate::error::{Error, Result};
use crate::event_handler::{Candidate, EventHandler, Role, Search};
use crate::geometry::Vector;
use crate::input_output::{Recorder, Written};
use crate::random::Random;
use crate::simd::{best_level, larger, run_narrow, smaller};
use crate::state::{OutState, Particles, Steering, TreeStateHandler};

/// How long [`Engine::run`] works before it returns, and after how many steps it looks at the time.
const TURN: Duration = Duration::from_millis(5);
const STEPS_PER_LOOK: usize = 128;
/// Times count from a base that moves up after this many legs, so that they stay precise in a long run.
const LEGS_PER_REBASE: u64 = 1024;
/// A leg pauses after this many sides of the box, so that every search has a finite horizon.
const LONGEST_LEG_IN_SIDES: f64 = 4.0;

/// Why [`super::Mediator::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A few milliseconds have passed.
    Running,
    /// This output handler wants a checkpoint.
    CheckpointWanted(usize),
    /// The run is over. What an end-of-run output handler answered is not passed on.
    Finished,
}

/// The events of one tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Counts {
    pub confirmed: u64,
    pub unconfirmed: u64,
    /// Confirmed events whose rate was above its bound.
    pub violations: u64,
}

/// The event handlers, with the activator that feeds them.
pub(super) struct Handlers {
    pub activator: TagActivator,
    pub handlers: Vec<Box<dyn EventHandler>>,
    pub counts: Vec<Counts>,
    /// The tags that depend on the motion, cheap ones first. Cell boundaries lead, since cell bounds end there.
    pub order: Vec<usize>,
}

impl Handlers {
    /// Asks some of the tags for an event before the search's horizon.
    #[inline(always)]
    pub fn ask(&mut self, search: &mut Search, tags: Tags, share: Share) {
        for &tag in &self.order {
            if tags >> tag & 1 == 1
                && let Some(in_states) = self.activator.in_states(tag, search.state, search.caches, share)
            {
                (search.tag, search.unconfirmed) = (tag, 0);
                self.handlers[tag].search(search, &in_states);
                self.counts[tag].unconfirmed += search.unconfirmed;
            }
        }
    }
}

/// What an event changes, besides that time passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Change {
    Nothing,
    /// To the engine's out-state.
    Motion,
    Cell {
        tag: usize,
        axis: usize,
    },
}

/// Those who search a leg. This is all that differs between the mediators.
pub(super) trait Team {
    fn search(&mut self, handlers: &mut Handlers, search: &mut Search, tags: Tags) -> Result<()>;

    /// Learns of an event, given the state after it.
    fn note(&mut self, _time: f64, _change: Change, _state: &TreeStateHandler) {}
}

/// One Markov chain.
pub struct Engine {
    pub(super) state: TreeStateHandler,
    pub(super) caches: Caches,
    pub(super) handlers: Handlers,
    pub(super) agenda: Agenda,
    pub(super) random: Random,
    pub(super) out: OutState,
    /// The event that ends this leg, while observers come before it.
    pub(super) pending: Option<Candidate>,
    pub(super) legs: u64,
    /// The time of the last event of any kind.
    pub(super) time: f64,
    pub(super) roles: Vec<Role>,
    pub(super) names: Vec<String>,
    /// The longest that a leg may last.
    pub(super) longest_leg: f64,
    /// The number of candidates, and the time, when the clock was last seen to advance.
    pub(super) watched: (u64, f64),
    pub(super) strict: bool,
    /// The comparisons so far, if each leg is audited.
    pub(super) audited: Option<u64>,
    scratch: Vec<Vector>,
}

impl Engine {
    /// Builds the elements, and commits the start of the run.
    pub fn new(plan: &Plan, particles: Particles, random: Random) -> Self {
        let state = plan.state(particles);
        let handlers = plan.handlers();
        let roles: Vec<Role> = handlers.iter().map(|handler| handler.role()).collect();
        let mut order: Vec<usize> =
            (0..roles.len()).filter(|&tag| matches!(roles[tag], Role::Factor | Role::CellBoundary)).collect();
        order.sort_by_key(|&tag| (handlers[tag].needs().cost, plan.tags[tag].tagger.is_shared()));
        let caches = Caches::new(plan.caches(), &state);
        let tags = plan.tags.iter().map(|tag| (tag.tagger.clone(), tag.flow)).collect();
        let activator = TagActivator::new(tags, &caches, &state);
        let mut engine = Self {
            handlers: Handlers { activator, handlers, counts: vec![Counts::default(); roles.len()], order },
            agenda: Agenda::new(plan.scheduler, &roles, plan.observers(), plan.warn_on_equal_event_times),
            out: OutState::new(state.active(), state.velocity()),
            names: plan.tags.iter().map(|tag| tag.name.clone()).collect(),
            pending: None,
            legs: 0,
            time: 0.0,
            longest_leg: 0.0,
            watched: (0, 0.0),
            strict: false,
            audited: None,
            scratch: Vec::new(),
            state,
            random,
            roles,
            caches,
        };
        if let Some(tag) = engine.roles.iter().position(|&role| role == Role::StartOfRun) {
            engine.find_out_state(tag, 0);
            engine.apply(Change::Motion);
            engine.close_event(tag, 0.0);
        }
        let speed = if plan.masses.is_some() { 1.0 } else { engine.state.velocity().norm() };
        engine.longest_leg = LONGEST_LEG_IN_SIDES * plan.space.longest() / speed;
        engine
    }

    /// The time of the last event.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state at the start of the present leg.
    pub fn state(&self) -> &TreeStateHandler {
        &self.state
    }

    /// For each tag, in the order of the configuration.
    pub fn counts(&self) -> &[Counts] {
        &self.handlers.counts
    }

    /// Whether a bound violation ends the run.
    pub fn set_strict(&mut self, strict: bool) {
        self.strict = strict;
    }

    pub fn reseed(&mut self, random: Random) {
        self.random = random;
    }

    pub(super) fn run(&mut self, team: &mut impl Team, recorder: &mut dyn Recorder) -> Result<Status> {
        run_narrow(
            best_level(),
            #[inline(always)]
            || self.take_turn(team, recorder),
        )
    }

    #[inline(always)]
    fn take_turn(&mut self, team: &mut impl Team, recorder: &mut dyn Recorder) -> Result<Status> {
        let started = Instant::now();
        while started.elapsed() < TURN {
            let mut steps = 0;
            while steps < STEPS_PER_LOOK {
                let event = match self.pending {
                    None => self.search(team)?,
                    Some(event) => {
                        self.pending = None;
                        event
                    }
                };
                while self.agenda.next_observer().0 <= event.time {
                    let (time, tag) = self.agenda.next_observer();
                    let status = self.observe(tag, time, recorder)?;
                    steps += 1;
                    if status != Status::Running || steps > 2 * STEPS_PER_LOOK {
                        self.pending = Some(event);
                        return Ok(status);
                    }
                }
                let status = self.commit(event, team, recorder)?;
                if status != Status::Running {
                    return Ok(status);
                }
                steps += 1;
            }
        }
        Ok(Status::Running)
    }

    /// Finds the event that ends the leg. A factor's candidate that beats the scheduler's earliest need not enter it.
    #[inline(always)]
    fn search(&mut self, team: &mut impl Team) -> Result<Candidate> {
        let (time, tag) = self.agenda.next_in_chain();
        let target = if time <= self.longest_leg { 0 } else { Candidate::PAUSE };
        let best = Candidate { tag, time: larger(smaller(time, self.longest_leg), 0.0), target, violated: false };
        let mut search =
            Search { state: &self.state, caches: &self.caches, random: &mut self.random, best, tag, unconfirmed: 0 };
        let tags = self.handlers.activator.tags_to_ask(&self.state);
        team.search(&mut self.handlers, &mut search, tags)?;
        // The candidate is copied field by field, as it was written. The processor cannot serve one wide read from
        // several recent writes, and would wait for them.
        let Candidate { tag, time, target, violated } = search.best;
        if self.audited.is_some() {
            self.audit(Candidate { tag, time, target, violated })?;
        }
        Ok(Candidate { tag, time, target, violated })
    }

    /// Shows an observer the state at a time from the leg's start.
    #[inline(always)]
    fn observe(&mut self, tag: usize, time: f64, recorder: &mut dyn Recorder) -> Result<Status> {
        let due = self.agenda.fire(tag);
        let Role::Observer { output } = self.roles[tag] else { return self.finish(tag, time, due, recorder) };
        self.close_event(tag, due);
        let written =
            self.state.preview(larger(time, 0.0), &mut self.scratch, |state| recorder.write(output, state, due))?;
        Ok(if written == Written::CheckpointWanted { Status::CheckpointWanted(output) } else { Status::Running })
    }

    /// The end of the run. Its lists are left alone, so that the run can be extended.
    #[cold]
    fn finish(&mut self, tag: usize, time: f64, due: f64, recorder: &mut dyn Recorder) -> Result<Status> {
        (self.time, self.handlers.counts[tag].confirmed) = (due, 1);
        if let Role::EndOfRun { output: Some(output) } = self.roles[tag] {
            self.state
                .preview(larger(time, 0.0), &mut self.scratch, |state| recorder.write_last(output, state, due))?;
        }
        Ok(Status::Finished)
    }

    #[inline(always)]
    fn commit(&mut self, event: Candidate, team: &mut impl Team, recorder: &mut dyn Recorder) -> Result<Status> {
        if !event.time.is_finite() {
            return Err(self.failure(
                event,
                self.state.active_leaf(),
                "an event's time is not finite",
                "two particles may lie on top of each other",
            ));
        }
        if event.violated {
            self.count_violation(event)?;
        }
        let mover = self.state.active_leaf();
        self.advance(event.time);
        self.agenda.now += event.time;
        self.time = self.agenda.base + self.agenda.now;
        let (tag, target, mut status) = (event.tag, event.target as usize, Status::Running);
        let change = match self.roles[tag] {
            _ if event.target == Candidate::PAUSE => Change::Nothing,
            Role::Factor => {
                self.find_out_state(tag, target);
                self.state.count_lifting(self.out.active);
                Change::Motion
            }
            Role::CellBoundary => Change::Cell { tag, axis: target },
            Role::Timer | Role::StartOfRun => {
                self.time = self.agenda.fire(tag);
                self.find_out_state(tag, target);
                if let Steering::Fail(cause) = &self.out.steering {
                    return Err(Error::Run(format!("at time {:?}, {cause}", self.time)));
                }
                Change::Motion
            }
            Role::Observer { .. } | Role::EndOfRun { .. } => {
                status = self.observe(tag, 0.0, recorder)?;
                Change::Nothing
            }
        };
        if change != Change::Nothing {
            self.apply(change);
            self.close_event(tag, self.time);
        }
        team.note(event.time, change, &self.state);
        self.legs += 1;
        if self.legs.is_multiple_of(LEGS_PER_REBASE) {
            self.agenda.rebase();
            self.watch_clock(event, mover)?;
        }
        Ok(status)
    }

    #[inline(always)]
    fn find_out_state(&mut self, tag: usize, target: usize) {
        (self.out.active, self.out.velocity) = (self.state.active(), self.state.velocity());
        self.out.new_velocities.clear();
        self.handlers.handlers[tag].out_state(&self.state, target, &mut self.random, &mut self.out);
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, time: f64) {
        if self.state.advance(time) {
            self.caches.changed_image(&self.state);
        }
    }

    /// Changes the state and the caches.
    #[inline(always)]
    pub(super) fn apply(&mut self, change: Change) {
        match change {
            Change::Nothing => {}
            Change::Motion => {
                let moved = self.state.commit(&self.out);
                self.caches.moved(&self.state, moved);
            }
            Change::Cell { tag, axis } => {
                if let Some(index) = self.handlers.activator.tagger(tag).occupancy() {
                    self.caches.occupancies[index].after_crossing(&self.state, axis);
                }
            }
        }
    }

    /// Counts an event, and trashes and creates candidates as its tag says.
    #[inline(always)]
    fn close_event(&mut self, tag: usize, time: f64) {
        self.time = time;
        self.handlers.counts[tag].confirmed += 1;
        let (trashed, created) = self.handlers.activator.after_event(tag);
        let timers = (trashed | created) & self.agenda.timed();
        if timers == 1 << tag && created & timers != 0 {
            self.agenda.renew(tag, time, &*self.handlers.handlers[tag]);
        } else if timers != 0 {
            self.agenda.update(trashed, created, time, &self.handlers.handlers);
        }
    }
}
