//! Schedulers: they keep at most one candidate time for each tag, and tell the earliest.

mod heap;
mod interface;
mod list;

pub use heap::HeapScheduler;
pub use interface::Scheduler;
pub use list::ListScheduler;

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
            let mut earliest: Option<(f64, usize)> = None;
            for _ in 0..20_000 {
                // Few distinct times, so that ties are common.
                let time = (random.below(4) > 0).then(|| random.below(30) as f64);
                let tag =
                    earliest.filter(|_| random.below(3) == 0).map_or_else(|| random.below(tags), |(_, first)| first);
                earliest = list.replace(tag, time);
                assert_eq!(heap.replace(tag, time), earliest);
            }
        }
    }
}
