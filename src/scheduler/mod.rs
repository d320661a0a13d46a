//! Schedulers: they keep at most one candidate time for each tag, and tell the earliest.

mod heap;
mod list;

pub use heap::HeapScheduler;
pub use list::ListScheduler;

/// Equal times go to the lower tag, so that every scheduler gives the same run.
pub trait Scheduler: Send {
    /// Adds the candidate of a tag that has none.
    fn push(&mut self, tag: usize, time: f64);

    /// Removes the candidate of a tag, if it has one.
    fn trash(&mut self, tag: usize);

    /// The earliest time and its tag.
    fn earliest(&self) -> Option<(f64, usize)>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchedulerKind {
    Heap,
    List,
}

impl SchedulerKind {
    pub fn build(self, tags: usize) -> Box<dyn Scheduler> {
        match self {
            Self::Heap => Box::new(HeapScheduler::new(tags)),
            Self::List => Box::new(ListScheduler::new(tags)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_heap_agrees_with_the_list() {
        let mut random = Random::new(1);
        for tags in [1, 2, 5, 64] {
            let (mut heap, mut list) = (HeapScheduler::new(tags), ListScheduler::new(tags));
            for _ in 0..20_000 {
                // Few distinct times, so that ties are common.
                let (mut tag, time, again) = (random.below(tags), random.below(30) as f64, random.below(4) > 0);
                if random.below(3) == 0 {
                    tag = list.earliest().map_or(tag, |(_, first)| first);
                }
                for scheduler in [&mut heap as &mut dyn Scheduler, &mut list] {
                    scheduler.trash(tag);
                    if again {
                        scheduler.push(tag, time);
                    }
                }
                assert_eq!(heap.earliest(), list.earliest());
            }
        }
    }
}
