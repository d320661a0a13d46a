#!/usr/bin/env python3
"""How the cost of the generated liquids grows with their size, and what more cores bring.

`sizes` first runs each liquid away from its lattice. Its sizes then take turns of 0.2 s, so that they share the machine's
noise. It draws its figure with matplotlib if it is given --figure. `cores` counts the fastest of its turns.
"""
import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

# For each liquid: its sizes, and the warm-up for each unit.
LIQUIDS = {"water": ([64, 216, 512, 1000, 2744, 10648], 30), "lennard-jones": ([100, 1000, 10000], 20),
           "plasma": ([100, 1000, 10000], 10), "hard-disks": ([224, 870, 8700], 100)}
SLICE, SLICES_PER_TURN = 0.2, 10
NO_EVENTS = ("boundary", "polarization", "pressure", "structure", "dumping", "start_", "end_")


class Runner:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder

    def start(self, arguments: str, stderr: int | None = None) -> subprocess.Popen:
        return subprocess.Popen([self.binary, "-q", *arguments.split()], cwd=self.folder, stdout=subprocess.PIPE, stderr=stderr,
                                text=True)

    def output(self, arguments: str) -> str:
        process = self.start(arguments)
        text = process.communicate()[0]
        if process.returncode:
            raise SystemExit(f"jellyfysh {arguments} failed")
        return text

    def summary(self, arguments: str) -> dict:
        self.output(f"{arguments} --seed 1 --overwrite --summary summary.json")
        return json.loads((self.folder / "summary.json").read_text())

    def cpu_seconds(self, arguments: str) -> float:
        before = os.times()
        self.summary(arguments)
        return sum(os.times()[2:4]) - sum(before[2:4])

    def take_turns(self, commands: list[str], slices: int) -> list[tuple[dict, float]]:
        """Lets runs go one at a time, and then stops them. Returns their summaries and their CPU seconds."""
        processes = []
        try:
            for index, command in enumerate(commands):
                (self.folder / f"{index}.json").unlink(missing_ok=True)
                # Each would warn that it stopped early.
                processes.append(self.start(f"{command} --seed 1 --overwrite --output-dir turn-{index} --summary {index}.json",
                                            subprocess.DEVNULL))
                processes[-1].send_signal(signal.SIGSTOP)
            for process in processes * slices:
                os.kill(process.pid, signal.SIGCONT)
                time.sleep(SLICE)
                os.kill(process.pid, signal.SIGSTOP)
        finally:
            usages = []
            for process in processes:
                os.kill(process.pid, signal.SIGTERM)
                os.kill(process.pid, signal.SIGCONT)
                usages.append(os.wait4(process.pid, 0)[2])
        return [(json.loads((self.folder / f"{index}.json").read_text()), usage.ru_utime + usage.ru_stime)
                for index, usage in enumerate(usages)]

    def wall_seconds(self, *commands: str) -> float:
        started, processes = time.perf_counter(), [self.start(f"{command} --seed 1 --overwrite") for command in commands]
        if any([process.wait() for process in processes]):
            raise SystemExit(f"one of {commands} failed")
        return time.perf_counter() - started


def sizes(runner: Runner, liquids: list[str], turns: int, figure: Path | None) -> None:
    curves = {}
    print("liquid, N, µs for a unit of time, events in it, ns for an event")
    for liquid in liquids:
        numbers, warm_up = LIQUIDS[liquid]
        for number in numbers:
            (runner.folder / f"{number}.toml").write_text(runner.output(f"new {liquid} --number {number}"))
            runner.summary(f"run {number}.toml --end-time {warm_up * number} --output-dir {liquid}-{number}")
        resume = {number: f"resume {liquid}-{number}/{liquid.replace('-', '_')}.checkpoint" for number in numbers}
        # A run of no length shows what the start and the last checkpoint cost.
        overheads = [runner.cpu_seconds(f"{resume[number]} --end-time {warm_up * number + 0.01} --output-dir idle") for number in numbers]
        busy = runner.take_turns([f"{resume[number]} --end-time 1e12" for number in numbers], SLICES_PER_TURN * turns)
        for number, overhead, (summary, seconds) in zip(numbers, overheads, busy):
            events = sum(counts["confirmed"] for tag, counts in summary["tags"].items() if not any(word in tag for word in NO_EVENTS))
            length = summary["simulated_time"] - warm_up * number
            unit, event = (seconds - overhead) / length * 1e6, (seconds - overhead) / events * 1e9
            print(f"{liquid}, {number}, {unit:.3g}, {events / length:.1f}, {event:.0f}", flush=True)
            curves.setdefault(liquid, []).append((number, unit, event))
    if figure:
        draw(curves, figure)


def draw(curves: dict[str, list[tuple[int, float, float]]], figure: Path) -> None:
    from matplotlib import pyplot
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "jellyfysh"})
    page, panels = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for (liquid, rows), colour, marker in zip(curves.items(), ["#0072B2", "#D55E00", "#009E73", "#000000"], "os^d"):
        numbers, *costs = zip(*rows)
        for panel, cost in zip(panels, costs):
            panel.loglog(numbers, cost, color=colour, marker=marker, label=liquid)
    for panel, label in zip(panels, ["µs for a unit of time", "ns for an event"]):
        panel.set(xlabel="molecules, atoms or disks", ylabel=label)
        panel.grid(alpha=0.3)
    page.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    page.savefig(figure, metadata={"Date": None, "Creator": None})


def cores(runner: Runner, turns: int) -> None:
    runner.output("examples .")
    charges = ("run coulomb_atoms/power_bounded.toml --set FixedIntervalSamplingEventHandler.sampling_interval=1e9 "
               "--set RandomInputHandler.number_of_root_nodes=")
    workers = "--set Run.mediator=multi_process_mediator --set MultiProcessMediator.number_cores=2"
    for number, length in [(2, 3e4), (200, 50), (2000, 1.5), (20000, 0.05)]:
        alone = f"{charges}{number} --end-time {length}"
        rounds = [[runner.summary(command)["run_seconds"] for command in (alone, f"{alone} {workers}")] for _ in range(turns)]
        one, two = map(min, zip(*rounds))
        print(f"{number} charges: two processes are {one / two:.2f} times as fast as one", flush=True)
    water = "run liquids/water.toml --end-time 3e4 --output-dir"
    rounds = [(runner.wall_seconds(f"{water} a", f"{water} b"), runner.wall_seconds(f"{water} c --replicas 2")) for _ in range(turns)]
    separate, replicas = map(min, zip(*rounds))
    print(f"216 waters: two replicas have {separate / replicas:.2f} of the throughput of two separate runs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=["sizes", "cores"])
    parser.add_argument("--binary", type=Path, default=Path("target/release/jellyfysh"))
    parser.add_argument("--liquids", nargs="+", choices=LIQUIDS, default=list(LIQUIDS))
    parser.add_argument("--turns", type=int, default=5, help="for `sizes`, in tens")
    parser.add_argument("--figure", type=Path, help="an SVG file for the costs against N")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(options.binary.resolve(), Path(folder))
        if options.measurement == "sizes":
            sizes(runner, options.liquids, options.turns, options.figure)
        else:
            cores(runner, options.turns)


if __name__ == "__main__":
    main()
