//! What `verify` and `cookbook` share.

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use crate::analysis::comparison::{Outcome, Study, Verdict, side_by_side};
use crate::analysis::report::Folder;
use crate::error::Result;
use crate::random::draw_seed;

#[derive(clap::Args)]
#[group(id = "comparing")]
pub struct Arguments {
    /// The same seed gives the same result, unless the time runs out. Without one, a seed is drawn and printed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop sampling after this time, such as 90s or 1h30m; what lacks the precision by then is undecided
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = super::run::wall_time)]
    max_wall_time: Duration,
    /// Replace earlier results, which otherwise move to numbered backups
    #[arg(long)]
    overwrite: bool,
}

impl Arguments {
    /// Runs the studies, prints their tables, and writes their documents if there is a folder.
    pub fn compare(&self, title: &str, studies: &[Study], folder: Option<&Path>) -> Result<ExitCode> {
        let configured = studies.iter().find_map(|study| study.reference.blueprint.seed());
        let seed = self.seed.or(configured).unwrap_or_else(draw_seed);
        studies.iter().try_for_each(|study| study.check(seed))?;
        let folder = folder.map(|path| Folder::make(path, self.overwrite)).transpose()?;
        log::info!("sampling with seed {seed}, for at most {}", humantime::format_duration(self.max_wall_time));
        let outcome = Outcome::new(title, seed, side_by_side(studies, |study| study.run(seed, self.max_wall_time))?);
        super::print(&outcome.text())?;
        if let Some(folder) = folder {
            folder.write(&outcome.documents()?)?;
        }
        Ok(ExitCode::from(match outcome.verdict() {
            Verdict::Agree => 0,
            Verdict::Disagree => 1,
            Verdict::Undecided => 4,
        }))
    }
}

pub fn precision(text: &str) -> std::result::Result<f64, &'static str> {
    let precision = text.parse().ok().filter(|&precision| precision > 0.0 && precision <= 0.05);
    precision.ok_or("it is the standard error of a probability: a number above 0 and at most 0.05")
}
