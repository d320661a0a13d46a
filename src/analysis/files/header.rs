//! What the comment lines of a sample file say about its run.

use std::collections::BTreeMap;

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
    /// One for each column. Only a mixture's files have them, and the facts below.
    pub units: Vec<String>,
    pub has_real_units: bool,
    pub temperature: Option<f64>,
    pub thermal_energy: Option<f64>,
    /// That which is held constant, if the volume is not.
    pub pressure: Option<f64>,
    pub volume: Option<f64>,
    pub coulomb_constant: Option<f64>,
    /// For a radial distribution function, whose lines are no series in time: how many samples it sums up.
    pub accumulated: Option<u64>,
    /// Its two types of atom, and how many atoms there are of each.
    pub types: Vec<String>,
    pub counts: Vec<f64>,
}

impl Header {
    /// A condition that is a number.
    pub fn condition(&self, name: &str) -> Option<f64> {
        self.conditions.get(name)?.parse().ok()
    }

    /// The unit of a column, or nothing if it is unknown or a pure number.
    pub fn unit(&self, column: usize) -> &str {
        self.units.get(column).map(String::as_str).filter(|&unit| unit != "1").unwrap_or_default()
    }

    pub fn read_comment(&mut self, comment: &str) {
        let Some((key, value)) = comment.trim_start_matches('#').split_once(':') else { return };
        let (key, value) = (key.trim(), value.trim());
        let words = || value.split_whitespace().map(str::to_owned).collect();
        match key.to_lowercase().as_str() {
            "run identification hash" => self.run_id = Some(value.to_owned()),
            "seed" => self.seed = Some(value.to_owned()),
            "replica" => self.replica = value.parse().unwrap_or(0),
            "columns" => self.names = words(),
            "sampling interval" => self.sampling_interval = value.parse().ok(),
            // Another program's comments may use the following words in another sense.
            _ if self.run_id.is_none() && !key.starts_with("Condition ") => {}
            "units" => self.units = words(),
            "system of units" => self.has_real_units = value == "real",
            "temperature" => self.temperature = value.parse().ok(),
            "thermal energy" => self.thermal_energy = value.parse().ok(),
            "pressure" => self.pressure = value.parse().ok(),
            "volume" => self.volume = value.parse().ok(),
            "coulomb constant" => self.coulomb_constant = value.parse().ok(),
            "accumulated samples" => self.accumulated = value.parse().ok(),
            "types" => self.types = words(),
            "atoms of each type" => self.counts = value.split_whitespace().flat_map(str::parse).collect(),
            _ => self.conditions.extend(key.strip_prefix("Condition ").map(|name| (name.into(), value.into()))),
        }
    }
}
