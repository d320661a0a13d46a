//! Which leaf moves after an event, and how.

mod scheme;
mod table;
#[cfg(test)]
mod tests;
mod two_triples;

pub use scheme::Lifting;
pub use table::DerivativeTable;
pub use two_triples::lift_two_triples;
