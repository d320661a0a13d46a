//! The end of a finished run: its results in the log and in files. Nothing here can make the run fail.

use std::path::{Path, PathBuf};

use super::checkpoint::{Checkpoint, SavedRun};
use super::driver::Driver;
use super::scan::{Scan, folder_of_chain};
use crate::analysis::files::{Group, is_from_a_run};
use crate::analysis::report::Document;
use crate::analysis::results::{Axis, Point, Record, Results, ScanResults};
use crate::error::{Error, Result};
use crate::input_output::{OutputKind, OutputName, disk};
use crate::mixture::Units;

/// Of the many files of one output, such as a table for each pair of types, the log names so many.
const MOST_NAMED: usize = 3;

/// What a report needs to know of a finished chain.
pub(super) struct Finished {
    run_id: String,
    seed: u64,
    is_branch: bool,
    replica: Option<usize>,
    bound_violations: u64,
}

impl Finished {
    pub fn new(saved: &SavedRun, bound_violations: u64) -> Self {
        let SavedRun { run_id, seed, is_branch, replica, .. } = saved;
        Self {
            run_id: run_id.clone(),
            seed: *seed,
            is_branch: *is_branch,
            replica: replica.as_ref().map(|replica| replica.index),
            bound_violations,
        }
    }
}

/// The chains that one report is about.
pub(super) struct Report<'a> {
    /// That of the command.
    pub driver: &'a Driver<'a>,
    pub folder: &'a Path,
    pub chains: &'a [Finished],
    /// Whether the chains have folders of their own.
    pub is_set: bool,
}

impl Report<'_> {
    pub fn conclude(&self) {
        match &self.driver.scan {
            Some(scan) => self.conclude_scan(scan),
            None => {
                let results = self.results(self.driver, self.folder, self.chains, self.is_set);
                results.log();
                let written = self.write(self.folder, &results.record.run_id, results.documents());
                self.log_files(self.files(self.driver, self.folder, self.is_set, MOST_NAMED), written);
            }
        }
    }

    fn conclude_scan(&self, scan: &Scan) {
        let mut points = Vec::new();
        for chains in self.chains.chunks(scan.chains_per_point()) {
            let point = chains[0].replica.unwrap_or(0) / chains.len();
            let (name, driver) = (scan.folder_of_point(point), self.driver.of_chain(point * chains.len()));
            let folder = self.folder.join(&name);
            let results = self.results(driver, &folder, chains, scan.replicas.is_some());
            self.write(&folder, &results.record.run_id, results.documents());
            points.push(Point::new(scan.value(point), name, results));
        }
        let checkpoint = Checkpoint::default_name(self.driver.blueprint.inputs()).display().to_string();
        let files = vec![format!("{}=*/", scan.name()), checkpoint];
        let record =
            Record { replicas: scan.chains_per_point(), files, ..self.record(self.driver, self.folder, self.chains) };
        let axis = Axis { key: scan.key.clone(), name: scan.name().to_owned(), unit: self.unit_of(scan) };
        let results = ScanResults::new(record, axis, points);
        results.log();
        let written = self.write(self.folder, &results.record.run_id, results.documents());
        self.log_files(results.record.files, written);
    }

    fn unit_of(&self, scan: &Scan) -> &'static str {
        let mixture = self.driver.blueprint.system().mixture.as_ref();
        match scan.name() {
            _ if !mixture.is_some_and(|mixture| mixture.units == Units::Real) => "",
            "temperature" => "K",
            "box" | "cutoff" | "sigma" | "diameter" | "length" => "Å",
            "epsilon" => "kcal/mol",
            _ if mixture.is_some_and(|mixture| mixture.dimension != 3) => "",
            "pressure" => "atm",
            "mass_density" => "g/cm³",
            "number_density" => "1/Å³",
            _ => "",
        }
    }

    /// Those of chains that sample one distribution.
    fn results(&self, driver: &Driver, folder: &Path, chains: &[Finished], is_set: bool) -> Results {
        let home = |index: usize| if is_set { folder_of_chain(None, folder, index) } else { folder.to_owned() };
        let group = |name: OutputName| Group {
            name: name.path.display().to_string(),
            files: (0..chains.len()).map(|index| name.under(&home(index)).path).collect(),
            distinction: String::new(),
        };
        let texts = outputs(driver)
            .into_iter()
            .flatten()
            .filter(|name| matches!(name.kind, OutputKind::Stream | OutputKind::Table));
        let groups: Vec<Group> =
            texts.map(group).filter(|group| is_from_a_run(&group.files[0]).unwrap_or(true)).collect();
        let files = self.files(driver, folder, is_set, usize::MAX);
        Results::of(Record { files, ..self.record(driver, folder, chains) }, &groups, quoted)
    }

    /// The checkpoint that stands for all chains, if there is one.
    fn checkpoint(&self) -> Option<PathBuf> {
        let default = self.folder.join(Checkpoint::default_name(self.driver.blueprint.inputs()));
        let dumps = outputs(self.driver).into_iter().flatten().filter(|name| name.kind == OutputKind::Checkpoint);
        std::iter::once(default).chain(dumps.map(|name| name.under(self.folder).path)).find(|path| path.is_file())
    }

    fn record(&self, driver: &Driver, folder: &Path, chains: &[Finished]) -> Record {
        let (inputs, first) = (driver.blueprint.inputs(), &chains[0]);
        let caveat = if first.is_branch {
            Some("This run branched off a checkpoint. The command starts anew, and samples the same distribution.")
        } else if first.replica.is_some() && !self.is_set {
            Some("This chain is one of a set. Only the command in the report of that set gives the same samples.")
        } else if self.chains.iter().any(|chain| chain.seed != first.seed) {
            Some("Each rank drew its own seed, which its files record. The command samples the same distribution.")
        } else {
            None
        };
        let shown =
            |path: &Path| quoted(&if path.as_os_str().is_empty() { ".".into() } else { path.to_string_lossy() });
        Record {
            run_id: first.run_id.clone(),
            version: env!("CARGO_PKG_VERSION"),
            configuration: inputs.name().to_owned(),
            seed: first.seed,
            replicas: chains.len(),
            end_time: driver.blueprint.end_time(),
            bound_violations: chains.iter().map(|chain| chain.bound_violations).sum(),
            command: self.command(),
            caveat,
            simd: crate::simd::level_name(),
            inputs: inputs.texts().map(|(name, text)| (name.to_owned(), text.to_owned())).collect(),
            is_mixture: driver.blueprint.system().mixture.is_some(),
            folder: shown(folder),
            checkpoint: self.checkpoint().as_deref().map(shown),
            files: Vec::new(),
        }
    }

    fn command(&self) -> String {
        let (inputs, scan) = (self.driver.blueprint.inputs(), self.driver.scan.as_ref());
        let mut options = vec![("seed", self.chains[0].seed.to_string())];
        let overrides = inputs.overrides().iter().filter(|&one| scan.is_none_or(|scan| *one != scan.assignment(0)));
        options.extend(overrides.map(|assignment| ("set", assignment.clone())));
        options.extend(inputs.end_time().map(|time| ("end-time", time.to_string())));
        options.extend(scan.map(|scan| ("scan", format!("{}={}", scan.key, scan.values.join(",")))));
        let replicas = scan.map_or(self.is_set.then_some(self.chains.len()), |scan| scan.replicas);
        options.extend(replicas.map(|count| ("replicas", count.to_string())));
        let options: String = options.iter().map(|(name, value)| format!(" --{name} {}", quoted(value))).collect();
        format!("jellyfysh run {}{options} --output-dir again", quoted(inputs.name()))
    }

    /// The outputs as seen from their folder, with at most so many of each handler's.
    fn files(&self, driver: &Driver, folder: &Path, is_set: bool, most: usize) -> Vec<String> {
        let mut files = Vec::new();
        let shown = |name: &OutputName| {
            let name = if let OutputKind::Series(_) = name.kind { name.with_suffix("*") } else { name.clone() };
            name.under(Path::new(if is_set { "replica-*" } else { "" })).path.display().to_string()
        };
        for names in outputs(driver) {
            match &names[..] {
                [first, rest @ ..] if names.len() > most && first.kind == OutputKind::Table => {
                    files.push(format!("{} and {} more like it", shown(first), rest.len()));
                }
                _ => files.extend(names.iter().map(shown)),
            }
        }
        let checkpoint = Checkpoint::default_name(driver.blueprint.inputs());
        let name = checkpoint.display().to_string();
        files.extend((folder.join(checkpoint).is_file() && !files.contains(&name)).then_some(name));
        files
    }

    fn log_files(&self, mut files: Vec<String>, written: Vec<String>) {
        files.extend(written);
        let place =
            if self.folder.as_os_str().is_empty() { String::new() } else { format!(" in {}", self.folder.display()) };
        log::info!("Files{place}: {}", files.join(", "));
    }

    /// Returns the names of those that it could write.
    fn write(&self, folder: &Path, run_id: &str, documents: Result<Vec<Document>>) -> Vec<String> {
        let complain = |error: Error| {
            log::warn!("the samples are complete, but: {}", error.to_string().trim_start_matches("error: ").trim_end());
        };
        let Driver { options, protected, .. } = self.driver;
        let own = outputs(self.driver).into_iter().flatten().map(|name| name.under(folder).path);
        let taken: Vec<PathBuf> = own.chain(protected.iter().chain(&options.summary).cloned()).collect();
        let write = |Document { name, text }: Document| {
            let path = folder.join(&name);
            let is_same = |other: &PathBuf| other.ends_with(&name) && disk::resolved(other) == disk::resolved(&path);
            if taken.iter().any(is_same) || path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
                return Err(Error::Run(format!("{} is in other use, and does not get the results", path.display())));
            } else if path.exists() && !options.overwrite && !disk::belongs_to(&path, run_id) {
                disk::back_up_among_rivals(&path, &std::fs::read(&path).map_err(disk::failed("back up", &path))?)?;
            }
            // Two ranks that finish together both come here.
            disk::replace_among_rivals(&path, text.as_bytes()).map(|()| name)
        };
        let documents = documents.map_err(complain).unwrap_or_default();
        documents.into_iter().filter_map(|document| write(document).map_err(complain).ok()).collect()
    }
}

/// The names of each output handler's files.
fn outputs(driver: &Driver) -> Vec<Vec<OutputName>> {
    driver.blueprint.outputs().iter().map(|handler| handler.names()).collect()
}

/// One word for a POSIX shell.
fn quoted(text: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_-+=.,:/".contains(letter);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
