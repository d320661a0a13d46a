//! The clock, and the events at set times.

use crate::activator::{Tags, members};
use crate::event_handler::{EventHandler, Role};
use crate::scheduler::{Scheduler, SchedulerKind};

/// A scheduler, with its earliest entry at hand.
struct Queue {
    scheduler: Box<dyn Scheduler>,
    tags: Tags,
    earliest: (f64, usize),
}

const NEVER: (f64, usize) = (f64::INFINITY, 0);

#[derive(Clone, Copy, Debug, Default)]
pub struct Timer {
    pub due: Option<f64>,
    pub last: Option<f64>,
}

/// Times within a leg count from a base that follows the run, so their precision stays the same however long it is.
///
/// Observers have a queue of their own. They never shorten a leg, so the chain is the same whatever is sampled or
/// dumped, and wherever the run ends.
pub struct Agenda {
    pub base: f64,
    /// The start of the leg, counted from the base.
    pub now: f64,
    pub timers: Vec<Timer>,
    chain: Queue,
    observers: Queue,
    end_of_run: Tags,
    warn_on_equal_times: bool,
}

impl Agenda {
    pub fn new(kind: SchedulerKind, roles: &[Role], observers: Tags, warn_on_equal_times: bool) -> Self {
        let having =
            |test: fn(&Role) -> bool| roles.iter().enumerate().map(|(tag, role)| Tags::from(test(role)) << tag).sum();
        let timed: Tags = having(|role| matches!(role, Role::Timer | Role::Observer { .. } | Role::EndOfRun { .. }));
        let queue = |tags: Tags| Queue { scheduler: kind.build(roles.len()), tags, earliest: NEVER };
        Self {
            base: 0.0,
            now: 0.0,
            timers: vec![Timer::default(); roles.len()],
            chain: queue(timed & !observers),
            observers: queue(observers),
            end_of_run: having(|role| matches!(role, Role::EndOfRun { .. })),
            warn_on_equal_times,
        }
    }

    /// The tags whose events come at set times.
    #[inline(always)]
    pub fn timed(&self) -> Tags {
        self.chain.tags | self.observers.tags
    }

    /// The next event at a set time that ends a leg: the time from the leg's start, and its tag.
    #[inline(always)]
    pub fn next_in_chain(&self) -> (f64, usize) {
        (self.chain.earliest.0 - self.now, self.chain.earliest.1)
    }

    /// The same for the next observer.
    #[inline(always)]
    pub fn next_observer(&self) -> (f64, usize) {
        (self.observers.earliest.0 - self.now, self.observers.earliest.1)
    }

    /// Notes that a tag's time has come, and returns that time.
    #[inline(always)]
    pub fn fire(&mut self, tag: usize) -> f64 {
        let timer = &mut self.timers[tag];
        timer.last = timer.due;
        let time = timer.due.unwrap_or(self.base + self.now);
        if self.warn_on_equal_times && self.timers.iter().filter(|other| other.due == Some(time)).count() > 1 {
            log::warn!("two events fall on the time {time}; later ones are not reported");
            self.warn_on_equal_times = false;
        }
        time
    }

    /// Trashes and creates candidates after an event at a time.
    pub fn update(&mut self, trashed: Tags, created: Tags, time: f64, handlers: &[Box<dyn EventHandler>]) {
        for tag in members((trashed | created) & self.timed()) {
            let timer = &mut self.timers[tag];
            timer.due = (created >> tag & 1 == 1).then(|| handlers[tag].next_time(time, timer.last));
            self.schedule(tag);
        }
    }

    /// The same for the usual case, in which a tag creates only its own next time.
    #[inline(always)]
    pub fn renew(&mut self, tag: usize, time: f64, handler: &dyn EventHandler) {
        let timer = &mut self.timers[tag];
        timer.due = Some(handler.next_time(time, timer.last));
        self.schedule(tag);
    }

    /// Brings a tag's queue in line with its timer.
    #[inline(always)]
    fn schedule(&mut self, tag: usize) {
        let queue = if self.chain.tags >> tag & 1 == 1 { &mut self.chain } else { &mut self.observers };
        let mut time = self.timers[tag].due.map(|due| due - self.base);
        if self.end_of_run >> tag & 1 == 1 {
            // The end of the run comes after the samples of the same instant.
            time = time.map(f64::next_up);
        }
        queue.earliest = queue.scheduler.replace(tag, time).unwrap_or(NEVER);
    }

    pub fn schedule_all(&mut self) {
        members(self.timed()).for_each(|tag| self.schedule(tag));
    }

    /// Moves the base up to the leg's start.
    pub fn rebase(&mut self) {
        let base = self.base + self.now;
        self.now -= base - self.base;
        self.base = base;
        self.schedule_all();
    }
}
