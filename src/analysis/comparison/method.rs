//! What a study is made of.

use std::sync::Arc;

use crate::factory::Blueprint;

/// A way to sample the system.
pub struct Method {
    pub name: String,
    pub blueprint: Arc<Blueprint>,
    /// Its stream of the seed's random numbers.
    pub stream: u64,
    /// The standard error to reach: for the quoted probabilities, or for all tested ones where there is no quote.
    pub precision: f64,
}

impl Method {
    pub fn metropolis(blueprint: Arc<Blueprint>, precision: f64) -> Self {
        Self { name: "Metropolis".to_owned(), blueprint, stream: 0, precision }
    }
}

/// A probability to quote in place of the median's.
pub struct Quote {
    pub channel: &'static str,
    pub below: f64,
    /// What follows the channel's name on an axis.
    pub unit: &'static str,
}
