//! What the comment lines of a sample file say about its run.

use std::collections::BTreeMap;

/// The key in the header of a table, such as a radial distribution function, whose lines are no series in time.
pub const TABLE: &str = "accumulated samples";

/// What decides the sampled distribution, by name. Any names count, and values are compared as text.
pub type Conditions = BTreeMap<String, String>;

/// Files of other programs and of earlier releases lack some or all of this.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub run_id: Option<String>,
    pub seed: Option<String>,
    /// Which of the seed's streams the chain drew from. A run that is no replica draws from that of replica 0.
    pub replica: u64,
    pub conditions: Conditions,
    pub names: Vec<String>,
    pub sampling_interval: Option<f64>,
}

impl Header {
    pub fn read_comment(&mut self, comment: &str) -> Result<(), &'static str> {
        let Some((key, value)) = comment.trim_start_matches('#').split_once(':') else { return Ok(()) };
        let (key, value) = (key.trim(), value.trim());
        match key.to_lowercase().as_str() {
            "run identification hash" => self.run_id = Some(value.to_owned()),
            "seed" => self.seed = Some(value.to_owned()),
            "replica" => self.replica = value.parse().unwrap_or(0),
            "columns" => self.names = value.split_whitespace().map(str::to_owned).collect(),
            "sampling interval" => self.sampling_interval = value.parse().ok(),
            TABLE => return Err("this is a table that sums up a run, not a series of samples"),
            _ => self.conditions.extend(key.strip_prefix("Condition ").map(|name| (name.into(), value.into()))),
        }
        Ok(())
    }
}
