//! The plain scheduler, against which the heap is tested.

use super::Scheduler;

pub struct ListScheduler {
    times: Vec<Option<f64>>,
}

impl ListScheduler {
    pub fn new(tags: usize) -> Self {
        Self { times: vec![None; tags] }
    }
}

impl Scheduler for ListScheduler {
    fn push(&mut self, tag: usize, time: f64) {
        self.times[tag] = Some(time);
    }

    fn trash(&mut self, tag: usize) {
        self.times[tag] = None;
    }

    fn earliest(&self) -> Option<(f64, usize)> {
        let candidates = self.times.iter().enumerate().filter_map(|(tag, time)| Some(((*time)?, tag)));
        candidates.reduce(|best, next| if next.0 < best.0 { next } else { best })
    }
}
