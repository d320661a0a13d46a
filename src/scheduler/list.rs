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
    fn replace(&mut self, tag: usize, time: Option<f64>) -> Option<(f64, usize)> {
        self.times[tag] = time;
        let candidates = self.times.iter().enumerate().filter_map(|(tag, time)| Some(((*time)?, tag)));
        candidates.reduce(|best, next| if next.0 < best.0 { next } else { best })
    }
}
