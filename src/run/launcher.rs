//! Which part of a job this process is, as `mpirun`, `srun` and Slurm's job arrays tell it.

use serde::{Deserialize, Serialize};

use crate::error::Diagnostic;

/// The variables for the rank and the number of ranks: Open MPI's, MPICH's and `srun`'s. The MPI launchers come first
/// because they run inside Slurm. `SLURM_NTASKS` would not do: a batch script has it too, and is only one process.
const RANK_VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];
/// Slurm numbers its special steps from here on, such as the batch script and the shell of `salloc`.
const FIRST_SPECIAL_STEP: usize = 0xffff_fff0;

/// One of several processes that run the same command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rank {
    pub index: usize,
    pub count: usize,
}

impl Rank {
    pub const ALONE: Self = Self { index: 0, count: 1 };

    /// The replicas that this process runs.
    pub fn share(self, replicas: usize) -> Vec<usize> {
        (self.index..replicas).step_by(self.count).collect()
    }
}

/// A job array, as it was sent. This is part of the checkpoint's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Array {
    pub first: usize,
    pub last: usize,
    step: usize,
    tasks: usize,
    ranks_per_task: usize,
}

impl Array {
    fn holds(self, task: usize) -> bool {
        (self.first..=self.last).contains(&task) && (task - self.first).is_multiple_of(self.step)
    }

    /// Whether no task is left out between the first and the last.
    pub fn is_one_range(self) -> bool {
        self.holds(self.last)
            && (self.last - self.first).checked_div(self.step).map(|steps| steps + 1) == Some(self.tasks)
    }

    /// Whether this sends some tasks of an earlier array again.
    pub fn is_part_of(self, whole: Self) -> bool {
        self.tasks < whole.tasks && whole.holds(self.first) && whole.holds(self.last)
    }
}

/// What the environment says about this process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Launch {
    /// Its place among the processes that one `mpirun` or `srun` has started, if one has.
    pub rank: Option<Rank>,
    /// Its task's number, and the job array of that.
    pub task: Option<(usize, Array)>,
}

impl Launch {
    pub fn from_environment(variable: impl Fn(&str) -> Option<String>) -> Result<Self, Diagnostic> {
        let number = |name: &str| match variable(name).unwrap_or_default().trim().parse::<u32>() {
            Ok(number) => Ok(number as usize),
            Err(_) => Err(refuse(format!("the launcher's variable {name} does not hold a whole number"))),
        };
        // The shell of `srun --pty` has the variables of rank 0, and no other rank runs what is typed into it. An
        // `srun` that is typed there passes the terminal's variable on, but its tasks are these very processes.
        let is_task = number("SLURM_TASK_PID").is_ok_and(|id| id == std::process::id() as usize);
        let is_in_terminal = variable("SLURM_PTY_PORT").is_some() && matches!(number("SLURM_PROCID"), Ok(0));
        let is_in_shell =
            (is_in_terminal && !is_task) || number("SLURM_STEP_ID").is_ok_and(|step| step >= FIRST_SPECIAL_STEP);
        // `srun --mpi=pmi2` sets MPICH's variables too. Only it names a job, and only MPICH counts the local ranks.
        let is_from_slurm = |name: &str| {
            name.starts_with("SLURM")
                || (name.starts_with("PMI") && variable("PMI_JOBID").is_some() && variable("MPI_LOCALNRANKS").is_none())
        };
        let applies = |count: &str| variable(count).is_some() && !(is_in_shell && is_from_slurm(count));
        let mut launch = Self::default();
        if let Some([index, count]) = RANK_VARIABLES.iter().find(|[_, count]| applies(count)) {
            let rank = Rank { index: number(index)?, count: number(count)? };
            if rank.index >= rank.count {
                return Err(refuse(format!("{index} is {}, but {count} is only {}", rank.index, rank.count)));
            }
            launch.rank = Some(rank);
        }
        if variable("SLURM_ARRAY_TASK_ID").is_some() {
            let part = |part: &str| number(&format!("SLURM_ARRAY_TASK_{part}"));
            let (first, last, tasks, step) = (part("MIN")?, part("MAX")?, part("COUNT")?, part("STEP").unwrap_or(1));
            let array = Array { first, last, step: step.max(1), tasks, ranks_per_task: launch.ranks() };
            launch.task = Some((part("ID")?, array));
        }
        Ok(launch)
    }

    /// How many processes were started together with this one, itself included.
    pub fn ranks(self) -> usize {
        self.rank.map_or(1, |rank| rank.count)
    }

    /// The place among all ranks of all tasks, which are counted through task after task.
    pub fn overall_rank(self) -> Result<Rank, Diagnostic> {
        let rank = self.rank.unwrap_or(Rank::ALONE);
        let Some((task, array)) = self.task else { return Ok(rank) };
        if !array.is_one_range() || !array.holds(task) {
            return Err(refuse("to share out replicas, a job array must be one range, such as --array=0-15".into()));
        } else if array.ranks_per_task != rank.count {
            let (before, now) = (array.ranks_per_task, rank.count);
            return Err(refuse(format!("task {task} is sent again with {now} ranks, but it had {before}")));
        }
        Ok(Rank { index: (task - array.first) / array.step * rank.count + rank.index, count: array.tasks * rank.count })
    }
}

fn refuse(message: String) -> Diagnostic {
    Diagnostic::new(message).help("--alone runs without regard to a launcher")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rank(environment: &str) -> Option<(usize, usize)> {
        let environment = format!(" {environment}").replace(" TASK_", " SLURM_ARRAY_TASK_");
        let variable = |name: &str| environment.split(' ').find_map(|entry| entry.strip_prefix(&format!("{name}=")));
        let launch = Launch::from_environment(|name| variable(name).map(String::from));
        launch.and_then(Launch::overall_rank).ok().map(|rank| (rank.index, rank.count))
    }

    #[test]
    fn each_launcher_gives_its_rank() {
        for (environment, expected) in [
            ("", Some((0, 1))),
            ("SLURM_PROCID=0 SLURM_NTASKS=8", Some((0, 1))),
            ("SLURM_PROCID=5 SLURM_STEP_NUM_TASKS=8", Some((5, 8))),
            ("PMI_RANK=2 PMI_SIZE=3", Some((2, 3))),
            ("SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_RANK=6 OMPI_COMM_WORLD_SIZE=7", Some((6, 7))),
            ("TASK_ID=5 TASK_MIN=1 TASK_MAX=7 TASK_STEP=2 TASK_COUNT=4", Some((2, 4))),
            ("TASK_ID=2 TASK_MIN=1 TASK_MAX=4 TASK_COUNT=4 PMI_RANK=2 PMI_SIZE=3", Some((5, 12))),
            ("TASK_ID=3 TASK_MIN=1 TASK_MAX=7 TASK_STEP=1 TASK_COUNT=3", None),
            ("PMI_RANK=3 PMI_SIZE=3", None),
            ("PMI_SIZE=3", None),
        ] {
            assert_eq!(rank(environment), expected, "{environment}");
        }
    }

    #[test]
    fn a_shell_is_no_rank_but_a_launcher_that_is_typed_into_it_starts_ranks() {
        let own = format!("SLURM_PTY_PORT=4 SLURM_TASK_PID={}", std::process::id());
        for (more, expected) in [
            ("SLURM_PTY_PORT=4", (0, 1)),
            ("SLURM_STEP_ID=4294967290", (0, 1)),
            ("SLURM_PTY_PORT=4 PMI_RANK=0 PMI_SIZE=8 PMI_JOBID=7.0", (0, 1)),
            ("SLURM_PTY_PORT=4 PMI_RANK=0 PMI_SIZE=3 PMI_JOBID=7.0 MPI_LOCALNRANKS=3", (0, 3)),
            ("SLURM_PTY_PORT=4 OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2", (0, 2)),
            ("SLURM_PTY_PORT=4 SLURM_PROCID=3", (3, 8)),
            (&own, (0, 8)),
        ] {
            assert_eq!(rank(&format!("{more} SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8")), Some(expected), "{more}");
        }
    }
}
