//! Which part of a job this process is, as `mpirun`, `srun` and Slurm's job arrays tell it.

use crate::error::Diagnostic;

/// The variables for the rank and the number of ranks: Open MPI's, MPICH's and `srun`'s. The MPI launchers come first
/// because they run inside Slurm. `SLURM_NTASKS` would not do: a batch script has it too, and is only one process.
const RANK_VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// One of several processes that run the same command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rank {
    pub index: usize,
    pub count: usize,
}

impl Rank {
    pub const ALONE: Self = Self { index: 0, count: 1 };

    /// The ranks of all tasks of a job array are counted through, task after task.
    pub fn from_environment(variable: impl Fn(&str) -> Option<String>) -> Result<Self, Diagnostic> {
        let refuse = |message: String| Diagnostic::new(message).help("--alone runs without regard to a launcher");
        let number = |name: &str| match variable(name).unwrap_or_default().trim().parse::<u32>() {
            Ok(number) => Ok(number as usize),
            Err(_) => Err(refuse(format!("the launcher's variable {name} does not hold a whole number"))),
        };
        let mut rank = Self::ALONE;
        if let Some([index, count]) = RANK_VARIABLES.iter().find(|[_, count]| variable(count).is_some()) {
            rank = Self { index: number(index)?, count: number(count)? };
            if rank.index >= rank.count {
                return Err(refuse(format!("{index} is {}, but {count} is only {}", rank.index, rank.count)));
            }
        }
        if variable("SLURM_ARRAY_TASK_ID").is_some() {
            let array = |part: &str| number(&format!("SLURM_ARRAY_TASK_{part}"));
            let (task, first, last, tasks) = (array("ID")?, array("MIN")?, array("MAX")?, array("COUNT")?);
            let step = array("STEP").unwrap_or(1).max(1);
            if !(first..=last).contains(&task) || (task - first) % step != 0 || (last - first) / step + 1 != tasks {
                return Err(refuse(
                    "to share out replicas, a job array must be one range, such as --array=0-15".into(),
                ));
            }
            rank = Self { index: (task - first) / step * rank.count + rank.index, count: tasks * rank.count };
        }
        Ok(rank)
    }

    /// The replicas that this process runs.
    pub fn share(self, replicas: usize) -> Vec<usize> {
        (self.index..replicas).step_by(self.count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rank(environment: &str) -> Option<(usize, usize)> {
        let environment = environment.replace("TASK_", "SLURM_ARRAY_TASK_");
        let variable = |name: &str| environment.split(' ').find_map(|entry| entry.strip_prefix(&format!("{name}=")));
        Rank::from_environment(|name| variable(name).map(String::from)).ok().map(|rank| (rank.index, rank.count))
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
}
