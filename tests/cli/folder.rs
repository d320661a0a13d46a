//! A temporary folder in which runs are started, stopped and compared.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub const CHARGES: &str = include_str!("../../config_files/coulomb_atoms/cell_veto.toml");
pub const SAMPLES: &str = "--set SeparationOutputHandler.filename=r.dat";
pub const ENDLESS: &str = "--end-time 1e12";
pub const BINARY: &str = env!("CARGO_BIN_EXE_jellyfysh");

/// A tag that feeds one output: its name, the output's class and keys, and its interval.
pub type Output<'a> = (&'a str, &'a str, &'a str, f64);

pub const DUMP: Output = ("dump", "dumping", "filename = 'dumps/dump.dat'", 40.0);

/// A configuration with more outputs.
pub fn with_outputs(config: &str, outputs: &[Output]) -> String {
    // With a second output, the sampling that is there must name its own.
    let own = config.split("output_handlers = [\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap_or_default();
    let section = "[FixedIntervalSamplingEventHandler]";
    let mut config = config.replace(section, &format!("{section}\noutput_handler = '{own}'"));
    for (name, class, keys, interval) in outputs {
        let (section, kind) =
            (name[..1].to_uppercase() + &name[1..], if *class == "dumping" { class } else { "sampling" });
        config = config.replacen("taggers = [", &format!("taggers = ['{name} (no_in_state_tagger)', "), 1).replacen(
            "output_handlers = [",
            &format!("output_handlers = ['{name}_output ({class}_output_handler)', "),
            1,
        );
        config += &format!(
            "\n[{section}]\nevent_handler = '{name}_timer (fixed_interval_{kind}_event_handler)'\n\
             [{section}Timer]\n{kind}_interval = {interval}\noutput_handler = '{name}_output'\n[{section}Output]\n{keys}\n"
        );
    }
    config
}

pub struct Folder(TempDir);

/// A process that ends with the test, whether that passes or not.
pub struct Running(pub Child);

impl Folder {
    /// A folder that holds a configuration as `case.toml`.
    pub fn with(config: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("case.toml"), config).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A command in this folder, which knows of no launcher that the tests themselves may run under.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        for name in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_ARRAY_TASK_ID"] {
            command.env_remove(name);
        }
        command
    }

    /// Runs jellyfysh, checks its exit status, and returns its log.
    #[track_caller]
    pub fn run(&self, arguments: &str, status: i32) -> String {
        finish(&mut self.command(BINARY, arguments), status)
    }

    /// Runs jellyfysh, checks its exit status, and returns its standard output.
    #[track_caller]
    pub fn printed(&self, arguments: &str, status: i32) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        finish(self.command(BINARY, arguments).stdout(file.reopen().unwrap()), status);
        fs::read_to_string(file.path()).unwrap()
    }

    /// Checks that a command is refused for this cause, and changes no file.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, cause: &str) {
        let before = self.files("");
        let log = self.run(arguments, 2);
        assert!(log.contains(cause), "expected {cause:?} in: {log}");
        assert!(before == self.files(""), "{arguments} changed a file");
    }

    /// Starts jellyfysh, and returns once a file has reached a size.
    pub fn run_until(&self, arguments: &str, file: &str, size: u64) -> Running {
        let mut command = self.command(BINARY, arguments);
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut running = Running(command.stderr(Stdio::null()).spawn().unwrap());
        while !self.path(file).metadata().is_ok_and(|found| found.len() >= size) {
            assert_eq!(running.0.try_wait().unwrap(), None, "{arguments} ended before {file} had {size} bytes");
            std::thread::sleep(Duration::from_millis(1));
        }
        running
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    /// The first column of a sample file. It must be finite, since NaN differs from everything and passes a maximum.
    pub fn values(&self, name: &str) -> Vec<f64> {
        let text = fs::read_to_string(self.path(name)).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let values = lines.map(|line| line.split('\t').next().unwrap().parse::<f64>().unwrap());
        values.inspect(|value| assert!(value.is_finite(), "{name} holds {value}")).collect()
    }

    /// Every file under a folder, by its name from there.
    pub fn files(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut folders) = (BTreeMap::new(), vec![self.path(folder)]);
        while let Some(next) = folders.pop() {
            for path in fs::read_dir(next).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    folders.push(path);
                } else {
                    files.insert(path.strip_prefix(self.path(folder)).unwrap().into(), fs::read(&path).unwrap());
                }
            }
        }
        files
    }

    /// Checks that two folders hold the same outputs byte for byte, but for the runs' identifications.
    #[track_caller]
    pub fn assert_same_outputs(&self, first: &str, second: &str) {
        const BEFORE_ID: &[u8] = b"Run identification hash: ";
        let outputs = |folder: &str| {
            let mut files = self.files(folder);
            files.retain(|path, bytes| {
                !bytes.starts_with(b"jellyfysh checkpoint") && !is_hidden(path) && !is_report(path)
            });
            for bytes in files.values_mut() {
                let start =
                    bytes.windows(BEFORE_ID.len()).position(|window| window == BEFORE_ID).unwrap() + BEFORE_ID.len();
                bytes[start..start + 36].fill(b'-');
            }
            files
        };
        let (first, second) = (outputs(first), outputs(second));
        assert!(!first.is_empty());
        assert_eq!(Vec::from_iter(first.keys()), Vec::from_iter(second.keys()));
        first.iter().for_each(|(path, bytes)| assert!(*bytes == second[path], "{} differs", path.display()));
    }
}

/// What sums up a run names its folder and its command, which differ between runs of the same samples.
fn is_report(path: &Path) -> bool {
    let name = path.file_name().unwrap().to_str().unwrap();
    ["results.json", "report.html", "scan."].iter().any(|start| name.starts_with(start))
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().unwrap().as_encoded_bytes().starts_with(b".")
}

/// Runs a command, checks its exit status, and returns its standard error.
#[track_caller]
pub fn finish(command: &mut Command, status: i32) -> String {
    let output = command.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "{command:?}: {log}");
    log
}

impl Running {
    /// Sends signals to the process group that this process leads, and returns its exit status.
    pub fn signal(mut self, signals: &[&str]) -> Option<i32> {
        for signal in signals {
            // The process stays in its group until it is waited for, so the number cannot be another's.
            Command::new("sh").args(["-c", &format!("kill -{signal} -{}", self.0.id())]).status().unwrap();
        }
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
