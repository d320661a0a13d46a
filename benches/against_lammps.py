#!/usr/bin/env python3
"""jellyfysh against molecular dynamics, on 216 SPC/Fw waters in a box of 18.975 Å at β = 1.679 mol/kcal.

`cost` runs both programs at the same time on one core, so that they share the machine's noise, and compares their CPU
times. `decorrelation` gives each a core, and measures the autocorrelation time of the box's polarization.
Needs LAMMPS as `lmp` (Debian: apt-get install lammps) and a release build.
"""
import argparse
import itertools
import json
import math
import os
import random
import statistics
import subprocess
import tempfile
from pathlib import Path

NUMBER, SIDE, BETA, BOLTZMANN = 216, 18.975, 1.679, 0.0019872067
BOND, ANGLE = 1.012, 1.9764
STEPS_PER_SAMPLE, UNITS_PER_SAMPLE = 50, 4000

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
    """Both programs, equilibrated once in a folder and then started from there."""

    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        (folder / "lattice.data").write_text(lattice_data())
        (folder / "water.toml").write_text(self.output("new", "water", "--number", str(NUMBER)))
        thermalise = "velocity all create $T 1\nfix 1 all nve\nfix 2 all langevin $T $T 100 1 zero yes\nrun 3000"
        lammps = self.lammps("lattice.data", f"{thermalise}\nwrite_data liquid.data nocoeff")
        ecmc = self.start([binary, "run", "water.toml", "-q", "--seed", "1", "--end-time", "3e5", "--output-dir", "warm",
                           "--set", f"PolarizationSampling.sampling_interval={UNITS_PER_SAMPLE}"])
        cpu_seconds(lammps), cpu_seconds(ecmc)

    def output(self, *arguments: str) -> str:
        return subprocess.run([self.binary, *arguments], cwd=self.folder, check=True, capture_output=True, text=True).stdout

    def start(self, command: list[str | Path]) -> subprocess.Popen:
        return subprocess.Popen(command, cwd=self.folder, env={**os.environ, "OMP_NUM_THREADS": "1"})

    def lammps(self, data: str, commands: str) -> subprocess.Popen:
        (self.folder / "in.water").write_text(f"units real\natom_style full\nread_data {data}\n{FORCE_FIELD}{commands}\n")
        return self.start(["lmp", "-in", "in.water", "-screen", "none"])

    def dynamics(self, steps: int) -> subprocess.Popen:
        sums = "".join(f"variable q{axis} atom q*c_u[{axis}]\n" for axis in (1, 2, 3))
        return self.lammps("liquid.data", f"""fix 1 all nvt temp $T $T 100
compute u all property/atom xu yu zu
{sums}compute p all reduce sum v_q1 v_q2 v_q3
fix 2 all ave/time {STEPS_PER_SAMPLE} 1 {STEPS_PER_SAMPLE} c_p[*] file dynamics.dat
run {steps}""")

    def chain(self, units: float, name: str) -> subprocess.Popen:
        return self.start([self.binary, "resume", "warm/water.checkpoint", "-q", "--seed", "2", "--output-dir", name,
                           "--end-time", str(3e5 + units)])

    def correlation_time(self, path: Path) -> tuple[float, float]:
        """The integrated autocorrelation time in samples, averaged over the three components, and its standard error."""
        rows = [line.split()[-3:] for line in path.read_text().splitlines() if not line.startswith("#")]
        times = []
        for column in zip(*rows):
            (self.folder / "column.dat").write_text("\n".join(column) + "\n")
            times.append(json.loads(self.output("analyze", "column.dat", "--json"))["autocorrelation_time"])
        mean = statistics.mean(times)
        # Sokal's error for a window of five times the estimate, or the components' scatter if that is larger.
        return mean, max(mean * math.sqrt(20 * mean / len(rows)), statistics.stdev(times)) / math.sqrt(3)


def cpu_seconds(process: subprocess.Popen) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{process.args[0]} failed")
    return usage.ru_utime + usage.ru_stime


def cost(race: Race, rounds: int) -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    steps, units = 1000, 1e5
    setup = [cpu_seconds(race.dynamics(0)), cpu_seconds(race.chain(1, "setup"))]
    rows = []
    for index in range(rounds):
        lammps, ecmc = race.dynamics(steps), race.chain(units, f"round-{index}")
        step, unit = (cpu_seconds(lammps) - setup[0]) / steps, (cpu_seconds(ecmc) - setup[1]) / units
        rows.append((step * 1e3, unit * 1e6, step / unit))
    names = ["ms for a LAMMPS step", "µs for a unit of time", "units of time in the CPU time of one step"]
    for name, values in zip(names, zip(*rows)):
        print(f"{statistics.mean(values):7.2f} ± {statistics.stdev(values) / math.sqrt(rounds):.2f} {name}")


def decorrelation(race: Race, steps: int) -> None:
    lammps, ecmc = race.dynamics(steps), race.chain(100.0 * steps, "long")
    runs = [("LAMMPS", cpu_seconds(lammps), "dynamics.dat", STEPS_PER_SAMPLE, "steps", steps),
            ("jellyfysh", cpu_seconds(ecmc), "long/polarization.dat", UNITS_PER_SAMPLE, "units of time", 100.0 * steps)]
    for name, seconds, file, interval, unit, length in runs:
        time, error = (value * interval for value in race.correlation_time(race.folder / file))
        print(f"{name}: {time:.3g} ± {error:.2g} {unit}, or {time * seconds / length:.1f} ± {error * seconds / length:.1f} CPU s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measurements", nargs="*", default=["decorrelation", "cost"], metavar="cost|decorrelation")
    parser.add_argument("--binary", type=Path, default=Path("target/release/jellyfysh"))
    parser.add_argument("--rounds", type=int, default=5, help="of the cost measurement, 10 s each")
    parser.add_argument("--steps", type=int, default=250_000, help="of LAMMPS; jellyfysh covers 100 units for each")
    options = parser.parse_args()
    if not set(options.measurements) <= {"cost", "decorrelation"} or options.rounds < 2:
        parser.error("measure cost or decorrelation, in at least 2 rounds")
    with tempfile.TemporaryDirectory() as folder:
        race = Race(options.binary.resolve(), Path(folder))
        if "decorrelation" in options.measurements:
            decorrelation(race, options.steps)
        if "cost" in options.measurements:
            cost(race, options.rounds)


if __name__ == "__main__":
    main()
