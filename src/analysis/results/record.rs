//! How a run was made, and what it wrote.

use crate::analysis::report::{Page, Table};

/// The name of the results for scripts.
pub const JSON: &str = "results.json";
/// A page holds input files of so many bytes together.
const MOST_INPUT_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Record {
    /// That of the first chain. It stands first, where a later run looks for it.
    pub run_id: String,
    pub version: &'static str,
    pub configuration: String,
    /// That of the first chain.
    pub seed: u64,
    pub replicas: usize,
    /// Of each chain. A mixture's clock counts sweeps.
    pub end_time: f64,
    pub bound_violations: u64,
    /// What starts it again, from the folder in which it was started.
    pub command: String,
    /// Why that command would not give the very same samples.
    #[serde(skip)]
    pub caveat: Option<&'static str>,
    #[serde(skip)]
    pub simd: &'static str,
    /// The name and the text of the configuration, and of each file that it names.
    #[serde(skip)]
    pub inputs: Vec<(String, String)>,
    #[serde(skip)]
    pub is_mixture: bool,
    /// The output folder and the checkpoint, if there is one, as words for a shell.
    #[serde(skip)]
    pub folder: String,
    #[serde(skip)]
    pub checkpoint: Option<String>,
    /// The outputs, seen from the output folder. A `*` stands for the number of a replica or of a frame.
    pub files: Vec<String>,
}

impl Record {
    /// The length and the number of the chains, in words.
    pub(super) fn extent(&self) -> String {
        let length = match self.is_mixture {
            true => format!("{} sweeps with the warm-up", self.end_time),
            false => format!("simulated time {}", self.end_time),
        };
        if self.replicas > 1 { format!("{} replicas pooled, each of {length}", self.replicas) } else { length }
    }

    /// A page with a title that names the configuration.
    pub(super) fn page(&self, what: &str) -> Page {
        Page::of_run(&format!("{what} of {}", self.configuration), Some(&self.run_id))
    }

    pub(super) fn close(&self, page: &mut Page) {
        page.heading("To repeat the run");
        page.code(&self.command);
        page.paragraph(self.caveat.unwrap_or("The same build on the same kind of processor gives the same samples."));
        let facts = [self.version, self.simd, &self.seed.to_string(), &self.run_id].map(str::to_owned);
        let names = ["version", "instruction set", "seed", "identification"].map(str::to_owned);
        page.table(&Table { rows: vec![names.into(), facts.into()] });
        let mut room = MOST_INPUT_BYTES;
        for (place, (name, text)) in self.inputs.iter().enumerate() {
            if text.len() > room {
                page.paragraph(&format!("{name} is too large for this page. Keep it, or the run's checkpoint."));
                continue;
            } else if place == 0 {
                page.paragraph(&format!("{name}:"));
                page.code(text);
            } else {
                page.folded_code(name, text);
            }
            room -= text.len();
        }
        page.heading("Files");
        page.paragraph(&self.files.join(", "));
    }
}
