#!/bin/bash
# Runs 64 replicas on 4 nodes, for as many turns in the queue as they need:
#     sbatch requeue.sbatch water.toml out
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

config=$1
folder=$2
name=$(basename "$config")
checkpoint=$folder/${name%.*}.checkpoint

if [ -e "$checkpoint" ]; then
    command=(resume "$checkpoint")
else
    command=(run "$config" --replicas 64 --output-dir "$folder")
fi

# Ranks stop at slightly different moments, and each must be left to write its checkpoints.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --wait=0 \
    jellyfysh "${command[@]}" --max-wall-time 11h45m
status=$?

if [ "$status" -eq 3 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
