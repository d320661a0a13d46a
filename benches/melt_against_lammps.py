#!/usr/bin/env python3
"""jellyfysh against LAMMPS, on a polymer melt: the CPU time that each needs to decorrelate a chain on one core.

The melt is Kremer and Grest's: fully flexible chains with FENE bonds (k = 30, R = 1.5) and repulsive Lennard-Jones beads,
at density 0.85 and temperature 1. jellyfysh packs and equilibrates it, and both programs go on from there for the same
CPU time. LAMMPS has a step of 0.01 τ, a Langevin friction of 0.1/τ and a skin of 0.4. jellyfysh has the defaults of its
short form. The measure is the time in which the autocorrelation of the end-to-end vector falls to 1/e. Its mean square
is printed too, and must agree.

comparison.py says how the time is taken, and relaxation.py how the errors are found.
Needs numpy, a release build, and LAMMPS as `lmp` (Debian: apt-get install lammps).
"""

from pathlib import Path

import numpy as np
from comparison import Command, Program, measure, parser, report, workspace
from relaxation import Array, decay_time, jackknife, means
from short_form import ShortForm, trajectory

CUTOFF, STIFFNESS, MAXIMUM = 2 ** (1 / 6), 30, 1.5
STEP, STEPS_PER_FRAME = 0.01, 1000
WARM_UP, SWEEPS_PER_FRAME = 1000, 200


def short_form(chains: int, beads: int) -> str:
    return f"""[System]
units = "reduced"
temperature = 1
number_density = 0.85
cutoff = {CUTOFF}
[Atom.Bead]
sigma = 1
epsilon = 1
[Bond.Bead.Bead]
form = "fene"
k = {STIFFNESS}
maximum = {MAXIMUM}
[Molecule.chain]
atoms = ["Bead"]
repeat = {beads}
exclude = 0
number = {chains}
"""


def data_file(positions: Array, side: float, beads: int) -> str:
    """The ends of the chains are a type of their own, so that only they are written."""
    bonds = [first for first in range(1, len(positions)) if first % beads]
    lines = ["melt", "", f"{len(positions)} atoms", f"{len(bonds)} bonds", "2 atom types", "1 bond types"]
    lines += [*(f"0 {side} {axis}lo {axis}hi" for axis in "xyz"), "", "Atoms", ""]
    for index, (x, y, z) in enumerate(positions):
        chain, bead = divmod(index, beads)
        lines.append(f"{index + 1} {chain + 1} {2 if bead in (0, beads - 1) else 1} {x} {y} {z}")
    lines += ["", "Bonds", "", *(f"{index + 1} 1 {first} {first + 1}" for index, first in enumerate(bonds))]
    return "\n".join([*lines, ""])


def script(data: Path, seed: int) -> str:
    return f"""units lj
atom_style bond
special_bonds fene
read_data "{data}"
mass * 1
neighbor 0.4 bin
neigh_modify every 1 delay 1
bond_style fene
bond_coeff 1 {STIFFNESS} {MAXIMUM} 1 1
pair_style lj/cut {CUTOFF}
pair_coeff * * 1 1
velocity all create 1 {seed}
fix move all nve
fix bath all langevin 1 1 10 {seed}
timestep {STEP}
group ends type 2
dump ends ends custom {STEPS_PER_FRAME} ends.dump xu yu zu
dump_modify ends sort id
run ${{steps}}
"""


def end_to_end(frames: Array, beads: int) -> Array:
    return frames[:, beads - 1::beads] - frames[:, ::beads]


def read_dump(folder: Path) -> Array:
    frames = (folder / "ends.dump").read_text().split("ITEM: TIMESTEP")[1:]
    return end_to_end(np.array([np.loadtxt(frame.splitlines()[9:]) for frame in frames]), beads=2)


def lammps(positions: Array, side: float, beads: int, seed: int, folder: Path) -> Program:
    (folder / "melt.data").write_text(data_file(positions, side, beads))
    (folder / "in.melt").write_text(script(folder / "melt.data", seed))

    def command(frames: int) -> Command:
        return ["lmp", "-in", folder / "in.melt", "-var", "steps", frames * STEPS_PER_FRAME]

    return Program("LAMMPS", "τ", STEP * STEPS_PER_FRAME, command, read_dump)


def main() -> None:
    arguments = parser(__doc__, seconds=120)
    arguments.add_argument("--chains", type=int, default=25, help="(default: %(default)s)")
    arguments.add_argument("--beads", type=int, default=20, help="in a chain (default: %(default)s)")
    arguments.add_argument("--equilibration", type=int, default=30_000, help="in sweeps (default: %(default)s)")
    options = arguments.parse_args()
    with workspace(options.keep) as folder:
        chain = ShortForm(options.binary, folder, options.seed, short_form(options.chains, options.beads))
        positions, side = chain.equilibrate(options.equilibration)
        print(f"{options.chains} chains of {options.beads} beads in a box of {side:.2f}")
        programs = [lammps(positions, side, options.beads, options.seed, folder),
                    chain.program(WARM_UP, SWEEPS_PER_FRAME, read=lambda run: end_to_end(trajectory(run), options.beads))]
        runs = measure(programs, folder, options.seconds)
    print("\nThe mean square of the end-to-end vector")
    for run in runs:
        print(f"  {run.program.name:<10} {jackknife(means((run.frames**2).sum(axis=2)))}")
    report("Its autocorrelation falls to 1/e", runs, decay_time)


if __name__ == "__main__":
    main()
