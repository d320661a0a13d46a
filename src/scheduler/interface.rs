//! What a scheduler owes the mediator.

/// Equal times go to the lower tag, so that every scheduler gives the same run.
pub trait Scheduler: Send {
    /// Trashes a tag's candidate, and gives it this one instead. Returns the earliest time and its tag.
    fn replace(&mut self, tag: usize, time: Option<f64>) -> Option<(f64, usize)>;
}
