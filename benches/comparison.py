"""Gives two programs the same CPU time, and reports how much of it each needs to relax.

A run of no length gives a program's set-up, which is subtracted. A pilot finds how many frames fit into the budget. In
the measured runs the programs take turns of a second on one core, so that they share the machine's noise. CPU time is
user and system time of all threads, and includes the writing of frames. The errors are those of the sampling alone.
"""

import argparse
import os
import signal
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from relaxation import Array, Estimate, TooShort

Command = Sequence[str | Path | int]

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENMM_CPU_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Program:
    name: str
    unit: str
    """Of its own time, such as ps or sweeps."""
    interval: float
    """Between two frames, in that unit."""
    command: Callable[[int], Command]
    """For a run of so many frames, in an empty working directory."""
    read: Callable[[Path], Array]
    """The frames that a run has left in its directory."""


@dataclass(frozen=True)
class Run:
    program: Program
    frames: Array
    cost: float
    """The CPU seconds of a frame."""


def parser(description: str | None, seconds: float) -> argparse.ArgumentParser:
    """The options that all comparisons have."""
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_argument("--binary", type=lambda name: Path(name).resolve(), default="target/release/jellyfysh")
    options.add_argument("--seed", type=int, default=1, help="above 0 (default: %(default)s)")
    options.add_argument("--seconds", type=float, default=seconds, help="of CPU time for each (default: %(default)s)")
    options.add_argument("--keep", type=Path, metavar="FOLDER", help="work in this new folder, and leave the files there")
    return options


@contextmanager
def workspace(keep: Path | None) -> Iterator[Path]:
    if keep:
        if keep.exists():
            raise SystemExit(f"{keep} exists already")
        keep.mkdir(parents=True)
        yield keep.resolve()
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)


def start(command: Command, folder: Path) -> subprocess.Popen[bytes]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "output.log").open("wb") as log:
        try:
            return subprocess.Popen([str(word) for word in command], cwd=folder, env={**os.environ, **ONE_THREAD},
                                    stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        except FileNotFoundError:
            raise SystemExit(f"{command[0]} is not installed") from None


def cpu_seconds(process: subprocess.Popen[bytes], folder: Path, patience: float) -> float | None:
    """The CPU time of a process, if it ends within `patience` seconds."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        ended, status, usage = os.wait4(process.pid, os.WNOHANG)
        if ended:
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                raise SystemExit(f"{process.args!r} failed:\n{(folder / 'output.log').read_text()[-2000:]}")
            return usage.ru_utime + usage.ru_stime
        time.sleep(0.1)
    return None


def in_turns(jobs: dict[Path, Command]) -> dict[Path, float]:
    """Runs each command in its folder, one at a time, and gives their CPU times."""
    waiting, seconds = deque(jobs), {}
    processes: dict[Path, subprocess.Popen[bytes]] = {}
    try:
        while waiting:
            folder = waiting.popleft()
            if folder in processes:
                os.kill(processes[folder].pid, signal.SIGCONT)
            else:
                processes[folder] = start(jobs[folder], folder)
            spent = cpu_seconds(processes[folder], folder, patience=1)
            if spent is None:
                os.kill(processes[folder].pid, signal.SIGSTOP)
                waiting.append(folder)
            else:
                seconds[folder] = spent
    finally:
        for process in processes.values():
            process.kill()
    return seconds


def execute(command: Command, folder: Path) -> float:
    """Runs one command, and gives its CPU time."""
    return in_turns({folder: command})[folder]


def plan(program: Program, folder: Path, seconds: float) -> tuple[float, int]:
    """The CPU time of the set-up, and the number of frames that `seconds` pay for."""
    setup = min(execute(program.command(0), folder / f"setup-{attempt}") for attempt in range(2))
    frames = 1
    while (spent := execute(program.command(frames), folder / f"pilot-{frames}") - setup) < max(0.5, seconds / 100):
        frames *= 3
    return setup, max(1, round(frames * seconds / spent))


def measure(programs: Sequence[Program], folder: Path, seconds: float) -> list[Run]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    plans = {folder / program.name / "run": plan(program, folder / program.name, seconds) for program in programs}
    spent = in_turns({place: program.command(plans[place][1]) for program, place in zip(programs, plans)})
    runs = []
    for program, (place, (setup, frames)) in zip(programs, plans.items()):
        net = spent[place] - setup
        print(f"{program.name}: {frames * program.interval:.6g} {program.unit} and {frames} frames in {net:.1f} CPU s,",
              f"after a set-up of {setup:.2f} s")
        runs.append(Run(program, program.read(place), net / frames))
    return runs


def report(title: str, runs: Sequence[Run], estimator: Callable[[Array], Estimate]) -> None:
    """Prints the time that `estimator` finds in each of two runs, and the first's CPU time over the second's."""
    print(f"\n{title}")
    costs = []
    for run in runs:
        program = run.program
        try:
            found = estimator(run.frames)
        except TooShort as reason:
            print(f"  {program.name:<10} the run is too short for this: {reason}")
            continue
        costs.append(found.times(run.cost))
        remark = ", which the frames are too sparse to resolve" if found.value < 2 else ""
        print(f"  {program.name:<10} {costs[-1]} CPU s ({found.times(program.interval)} {program.unit}{remark})")
    if len(costs) == 2:
        print(f"  {runs[1].program.name} is {costs[0].over(costs[1])} times as fast as {runs[0].program.name}")
