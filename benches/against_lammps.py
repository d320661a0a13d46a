#!/usr/bin/env python3
"""jellyfysh against molecular dynamics, on 216 SPC/Fw waters in a box of 18.975 Å at β = 1.679 mol/kcal.

`cost` runs both programs at the same time on one core, so that they share the machine's noise, and compares their CPU
times. `decorrelation` gives each a core, and measures the autocorrelation time of the box's polarization: the lag at
which ⟨P(0)·P(t)⟩ has fallen to ⟨P²⟩/e. Together they give the CPU time of one such decay.
Needs LAMMPS as `lmp` (Debian: apt-get install lammps) and a release build.
"""
import argparse
import functools
import itertools
import math
import operator
import os
import random
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

NUMBER, SIDE, BETA, BOLTZMANN = 216, 18.975, 1.679, 0.0019872067
BOND, ANGLE = 1.012, 1.9764
STEPS_PER_SAMPLE, UNITS_PER_SAMPLE, BLOCKS = 50, 4000, 12
WARM_STEPS, WARM_UNITS = 3000, 3e5
PROGRAMS = ["lammps", "jellyfysh"]

Estimate = tuple[float, float]

FORCE_FIELD = f"""
pair_style lj/cut/coul/long 9.8
pair_coeff * * 0 1
pair_coeff 1 1 {0.6217012 / 4} 3.165492
bond_style harmonic
bond_coeff 1 529.581 {BOND}
angle_style harmonic
angle_coeff 1 {75.9 / 2} {math.degrees(ANGLE)}
kspace_style pppm 1e-6
timestep 1
variable T equal {1 / (BETA * BOLTZMANN)}
"""


def lattice_data() -> str:
    """A LAMMPS data file with the molecules on a cubic lattice, turned at random about one axis."""
    generator, per_side, atoms = random.Random(1), round(NUMBER ** (1 / 3)), []
    for site in itertools.product(range(per_side), repeat=3):
        x, y, z = ((index + 0.5) * SIDE / per_side for index in site)
        turn = generator.uniform(0, 2 * math.pi)
        atoms.append(f"1 -0.82 {x} {y} {z}")
        atoms += [f"2 0.41 {x + BOND * math.cos(arm)} {y + BOND * math.sin(arm)} {z}" for arm in (turn, turn + ANGLE)]
    lines = ["SPC/Fw water", "", f"{3 * NUMBER} atoms", f"{2 * NUMBER} bonds", f"{NUMBER} angles"]
    lines += ["2 atom types", "1 bond types", "1 angle types", *(f"0 {SIDE} {axis}lo {axis}hi" for axis in "xyz")]
    lines += ["", "Masses", "", "1 15.9994", "2 1.008", "", "Atoms", ""]
    lines += [f"{index + 1} {index // 3 + 1} {atom}" for index, atom in enumerate(atoms)]
    lines += ["", "Bonds", "", *(f"{n + 1} 1 {n // 2 * 3 + 1} {n // 2 * 3 + 2 + n % 2}" for n in range(2 * NUMBER))]
    lines += ["", "Angles", "", *(f"{n + 1} 1 {3 * n + 2} {3 * n + 1} {3 * n + 3}" for n in range(NUMBER))]
    return "\n".join(lines) + "\n"


class Race:
    """The programs, equilibrated once in a folder and then started from there."""

    def __init__(self, binary: Path, folder: Path, programs: list[str]) -> None:
        self.binary, self.folder = binary, folder
        warming = []
        if "lammps" in programs:
            (folder / "lattice.data").write_text(lattice_data())
            thermalise = "velocity all create $T 1\nfix 1 all nve\nfix 2 all langevin $T $T 100 1 zero yes"
            warming.append(self.lammps("lattice.data", f"{thermalise}\nrun {WARM_STEPS}\nwrite_data liquid.data nocoeff"))
        if "jellyfysh" in programs:
            (folder / "water.toml").write_bytes(subprocess.check_output([binary, "new", "water", "--number", str(NUMBER)]))
            warming.append(self.start([binary, "run", "water.toml", "-q", "--seed", "1", "--end-time", str(WARM_UNITS),
                                       "--output-dir", "warm", "--overwrite",
                                       "--set", f"PolarizationSampling.sampling_interval={UNITS_PER_SAMPLE}"]))
        for process in warming:
            cpu_seconds(process)

    def start(self, command: list[str | Path]) -> subprocess.Popen:
        return subprocess.Popen(command, cwd=self.folder, env={**os.environ, "OMP_NUM_THREADS": "1"})

    def lammps(self, data: str, commands: str) -> subprocess.Popen:
        (self.folder / "in.water").write_text(f"units real\natom_style full\nread_data {data}\n{FORCE_FIELD}{commands}\n")
        return self.start(["lmp", "-in", "in.water", "-screen", "none"])

    def dynamics(self, steps: int, name: str) -> subprocess.Popen:
        (self.folder / name).mkdir(exist_ok=True)
        sums = "".join(f"variable q{axis} atom q*c_u[{axis}]\n" for axis in (1, 2, 3))
        return self.lammps("liquid.data", f"""fix 1 all nvt temp $T $T 100
compute u all property/atom xu yu zu
{sums}compute p all reduce sum v_q1 v_q2 v_q3
fix 2 all ave/time {STEPS_PER_SAMPLE} 1 {STEPS_PER_SAMPLE} c_p[*] file {name}/polarization.dat
run {steps}""")

    def chain(self, units: float, name: str) -> subprocess.Popen:
        return self.start([self.binary, "resume", "warm/water.checkpoint", "-q", "--seed", "2", "--output-dir", name,
                           "--overwrite", "--end-time", str(WARM_UNITS + units)])


def cpu_seconds(process: subprocess.Popen) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{process.args[0]} failed")
    return usage.ru_utime + usage.ru_stime


def decay(path: Path) -> tuple[Estimate, Estimate]:
    """The autocorrelation time in samples, and ⟨P²⟩, with jackknife errors. The mean of P is zero by symmetry."""
    rows = [line.split()[-3:] for line in path.read_text().splitlines() if not line.startswith("#")]
    flat = [float(value) for row in rows for value in row]
    length = len(rows) // BLOCKS

    @functools.cache
    def products(lag: int) -> list[tuple[float, int]]:
        if lag >= length:
            raise SystemExit(f"{path.parent.name}: the run is too short to show the decay; raise --steps")
        later = [flat[3 * (block * length + lag):3 * ((block + 1) * length + lag)] for block in range(BLOCKS)]
        return [(sum(map(operator.mul, flat[3 * block * length:], ends)), len(ends) // 3) for block, ends in enumerate(later)]

    def correlation(lag: int, without: int | None) -> float:
        sums, counts = zip(*(entry for block, entry in enumerate(products(lag)) if block != without))
        return sum(sums) / sum(counts)

    def time(without: int | None) -> float:
        goal = correlation(0, without) / math.e
        lag = next(lag for lag in itertools.count(1) if correlation(lag, without) < goal)
        before, after = correlation(lag - 1, without), correlation(lag, without)
        return lag - (goal - after) / (before - after)

    def jackknife(estimator: Callable[[int | None], float]) -> Estimate:
        return estimator(None), math.sqrt((BLOCKS - 1) * statistics.pvariance([estimator(block) for block in range(BLOCKS)]))

    return jackknife(time), jackknife(functools.partial(correlation, 0))


def decorrelation(race: Race, programs: list[str], steps: int) -> dict[str, Estimate]:
    """The autocorrelation times, in steps or in units of time."""
    runs = {"lammps": (race.dynamics, steps, STEPS_PER_SAMPLE, "steps"),
            "jellyfysh": (race.chain, 100.0 * steps, UNITS_PER_SAMPLE, "units of time")}
    for process in [runs[name][0](runs[name][1], name) for name in programs]:
        cpu_seconds(process)
    times = {}
    for name in programs:
        _, length, interval, unit = runs[name]
        (time, error), (square, square_error) = decay(race.folder / name / "polarization.dat")
        times[name] = time * interval, error * interval
        print(f"{name}: {times[name][0]:.3g} ± {times[name][1]:.2g} {unit} in a run of {length:.3g};",
              f"⟨P²⟩ = {square:.0f} ± {square_error:.0f} e²Å²")
    return times


def cost(race: Race, rounds: int) -> dict[str, float]:
    """The CPU seconds of a step and of a unit of time."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    steps, units = 1000, 1e5
    setup = [cpu_seconds(race.dynamics(0, "setup")), cpu_seconds(race.chain(1, "setup"))]
    rows = []
    for _ in range(rounds):
        lammps, ecmc = race.dynamics(steps, "step"), race.chain(units, "unit")
        step, unit = (cpu_seconds(lammps) - setup[0]) / steps, (cpu_seconds(ecmc) - setup[1]) / units
        rows.append((step * 1e3, unit * 1e6, step / unit))
    names = ["ms for a LAMMPS step", "µs for a unit of time", "units of time in the CPU time of one step"]
    for name, values in zip(names, zip(*rows)):
        print(f"{statistics.mean(values):7.2f} ± {statistics.stdev(values) / math.sqrt(rounds):.2f} {name}")
    return {"lammps": statistics.mean(row[0] for row in rows) / 1e3, "jellyfysh": statistics.mean(row[1] for row in rows) / 1e6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measurements", nargs="*", default=["decorrelation", "cost"], metavar="cost|decorrelation")
    parser.add_argument("--binary", type=Path, default=Path("target/release/jellyfysh"))
    parser.add_argument("--rounds", type=int, default=5, help="of the cost measurement, 10 s each")
    parser.add_argument("--steps", type=int, default=250_000, help="of LAMMPS; jellyfysh covers 100 units for each")
    parser.add_argument("--only", choices=PROGRAMS, help="measure the decorrelation of one program")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work in this folder, and leave the samples there")
    options = parser.parse_args()
    if not set(options.measurements) <= {"cost", "decorrelation"} or options.rounds < 2:
        parser.error("measure cost or decorrelation, in at least 2 rounds")
    if options.only and "cost" in options.measurements:
        parser.error("the cost is measured for both programs at once")
    programs = [options.only] if options.only else PROGRAMS
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        race = Race(options.binary.resolve(), folder, programs)
        times = decorrelation(race, programs, options.steps) if "decorrelation" in options.measurements else {}
        costs = cost(race, options.rounds) if "cost" in options.measurements else {}
        for name in sorted(times.keys() & costs.keys()):
            print(f"{name}: {times[name][0] * costs[name]:.1f} ± {times[name][1] * costs[name]:.1f} CPU s for one decay")


if __name__ == "__main__":
    main()
