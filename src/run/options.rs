//! How a configuration is run.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::launcher::Launch;
use crate::error::Result;
use crate::potential::{Custom, PairPotential, RadialPotential};

/// The options of [`run`](crate::run()) and [`resume`](crate::resume). Start from the default and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Takes the place of the configuration's seed. With neither, one is drawn.
    pub seed: Option<u64>,
    /// Assignments `Section.key=VALUE` that override or add keys.
    pub overrides: Vec<String>,
    /// Takes the place of the end-of-run time.
    pub end_time: Option<f64>,
    /// Where relative output names go: by default the working directory, or where a resumed run's outputs are.
    pub output_dir: Option<PathBuf>,
    /// Where to write the [`Summary`](crate::Summary) as JSON.
    pub summary: Option<PathBuf>,
    /// Whether earlier outputs are replaced, and not moved to numbered backups.
    pub overwrite: bool,
    /// Whether the first bound violation is an error.
    pub strict: bool,
    /// Whether every leg's bounds, quick estimates and caches are held against plain sums. A breach is an error.
    pub audit: bool,
    /// The run stops with a checkpoint shortly before this much time has passed.
    pub max_wall_time: Option<Duration>,
    /// The number of independent chains, each in a folder `replica-N`.
    pub replicas: Option<usize>,
    /// `Section.key=VALUE,VALUE,…`: runs the configuration at each value, in a folder `key=VALUE`.
    pub scan: Option<String>,
    /// Whether a finished run logs its results, and writes `results.json` and `report.html` into the output folder.
    pub report: bool,
    /// Whether to share the replicas out among the ranks that `mpirun` or Slurm name in the environment.
    pub follow_launcher: bool,
    /// Whether to show a progress bar if standard error is a terminal.
    pub progress_bar: bool,
    /// Once this is set, from any thread, the run stops with a checkpoint.
    pub stop: Arc<AtomicBool>,
    pub(crate) potentials: Vec<CustomPotential>,
}

#[derive(Clone)]
pub(crate) struct CustomPotential(pub String, pub Arc<dyn PairPotential>);

impl fmt::Debug for CustomPotential {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl Options {
    /// Lets the configuration name a potential of your own, in snake case. It takes no keys. A checkpoint does not hold
    /// it, so add it again to resume, and worker processes cannot use it.
    pub fn add_potential(&mut self, name: impl Into<String>, potential: impl RadialPotential) {
        self.potentials.push(CustomPotential(name.into(), Arc::new(Custom(potential))));
    }

    pub(super) fn launch(&self) -> Result<Launch> {
        Ok(Launch::from_environment(|name| std::env::var(name).ok().filter(|_| self.follow_launcher))?)
    }
}
