//! A binary heap that knows where each tag is, so that a trashed candidate leaves at once and the heap never grows.

use super::Scheduler;

pub struct HeapScheduler {
    heap: Vec<(f64, usize)>,
    places: Vec<Option<usize>>,
}

impl HeapScheduler {
    pub fn new(tags: usize) -> Self {
        Self { heap: Vec::with_capacity(tags), places: vec![None; tags] }
    }

    /// Puts an entry into a gap, after moving the gap up or down to where the entry belongs.
    #[inline(never)]
    fn settle(&mut self, mut gap: usize, entry: (f64, usize)) {
        loop {
            let (parent, left) = (gap.wrapping_sub(1) / 2, 2 * gap + 1);
            let child = left + usize::from(left + 1 < self.heap.len() && self.heap[left + 1] < self.heap[left]);
            let next = if gap > 0 && entry < self.heap[parent] {
                parent
            } else if child < self.heap.len() && self.heap[child] < entry {
                child
            } else {
                break;
            };
            self.put(gap, self.heap[next]);
            gap = next;
        }
        self.put(gap, entry);
    }

    #[inline]
    fn put(&mut self, place: usize, entry: (f64, usize)) {
        self.heap[place] = entry;
        self.places[entry.1] = Some(place);
    }
}

impl Scheduler for HeapScheduler {
    fn replace(&mut self, tag: usize, time: Option<f64>) -> Option<(f64, usize)> {
        match (self.places[tag].take(), time) {
            (Some(0), Some(time)) if self.heap[1..].iter().take(2).all(|child| time < child.0) => {
                self.put(0, (time, tag))
            }
            (Some(place), Some(time)) => self.settle(place, (time, tag)),
            (None, Some(time)) => {
                self.heap.push((time, tag));
                self.settle(self.heap.len() - 1, (time, tag));
            }
            (Some(place), None) => {
                if let Some(last) = self.heap.pop().filter(|_| place < self.heap.len()) {
                    self.settle(place, last);
                }
            }
            (None, None) => {}
        }
        self.heap.first().copied()
    }
}
