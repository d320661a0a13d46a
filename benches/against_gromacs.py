#!/usr/bin/env python3
"""jellyfysh against GROMACS, on water or argon: the CPU time that each needs to stir the liquid on one core.

jellyfysh packs and equilibrates a box, and both programs go on from it at constant volume, for the same CPU time.
GROMACS has its defaults for PME and the pair list, and the v-rescale thermostat. Its step is 2 fs for rigid SPC/E, 1 fs for
flexible SPC/Fw and 10 fs for argon. jellyfysh has the defaults of its short form. Both cut Lennard-Jones at 8.5 Å.

  turning       The autocorrelation of a molecule's dipole direction falls to 1/e.
  diffusion     The mean square displacement of the molecules, less the drift of the box's centre of mass, grows from
                10 to 20 Å². By then it is linear in time.
  polarization  The autocorrelation of the box's dipole falls to 1/e. A 10% error takes a run of 100 such times.

comparison.py says how the time is taken, and relaxation.py how the errors are found.
Needs numpy, a release build, and GROMACS as `gmx` (Debian: apt-get install gromacs).
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from comparison import Command, Program, execute, measure, parser, report, workspace
from relaxation import Array, decay_time, growth_time
from short_form import ShortForm

CUTOFF, KILOJOULES = 8.5, 4.184
EQUILIBRATION, WARM_UP = 2000, 500


@dataclass(frozen=True)
class Model:
    """Lengths are in Å, energies in kcal/mol, and times in ps."""

    temperature: float
    density: float
    sites: list[tuple[str, float, float]]
    """The name, mass and charge of each atom. Only the first has a Lennard-Jones potential."""
    sigma: float
    epsilon: float
    bonded: str
    """In the words and units of GROMACS."""
    step: float
    steps_per_frame: int
    sweeps_per_frame: int

    @property
    def is_water(self) -> bool:
        return len(self.sites) == 3


def water(charge: float) -> list[tuple[str, float, float]]:
    return [("OW", 15.9994, -2 * charge), ("HW1", 1.008, charge), ("HW2", 1.008, charge)]


RIGID = "[ settles ]\n1 1 0.1 0.163298\n[ exclusions ]\n1 2 3\n2 1 3\n3 1 2"
FLEXIBLE = f"""[ bonds ]
1 2 1 0.1012 {529.581 * 200 * KILOJOULES}
1 3 1 0.1012 {529.581 * 200 * KILOJOULES}
[ angles ]
2 1 3 1 113.24 {37.95 * 2 * KILOJOULES}"""
MODELS = {
    "spc/e": Model(298.15, 0.997, water(0.4238), 3.16555789, 0.15539426, RIGID, 0.002, 250, 20),
    "spc/fw": Model(298.15, 0.997, water(0.41), 3.165492, 0.1554253, FLEXIBLE, 0.001, 500, 20),
    "argon": Model(94.4, 1.374, [("Ar", 39.948, 0)], 3.4, 0.2385, "", 0.01, 200, 20),
}


def short_form(name: str, number: int) -> str:
    model = MODELS[name]
    system = f"[System]\ntemperature = {model.temperature}\nmass_density = {model.density}\ncutoff = {CUTOFF}\n"
    if model.is_water:
        return f'{system}[Molecule.water]\nmodel = "{name}"\nnumber = {number}\n'
    atom = f"[Atom.Ar]\nsigma = {model.sigma}\nepsilon = {model.epsilon}\nmass = {model.sites[0][1]}\n"
    return f"{system}{atom}[Molecule.Ar]\nnumber = {number}\n"


def topology(model: Model, number: int) -> str:
    atoms = "\n".join(f"{index + 1} {'bare' if index else 'core'} 1 MOL {name} 1 {charge} {mass}"
                      for index, (name, mass, charge) in enumerate(model.sites))
    return f"""[ defaults ]
1 2
[ atomtypes ]
core 0 0 A {model.sigma / 10} {model.epsilon * KILOJOULES}
bare 0 0 A 0 0
[ moleculetype ]
MOL 2
[ atoms ]
{atoms}
{model.bonded}
[ system ]
liquid
[ molecules ]
MOL {number}
"""


def parameters(model: Model, seed: int) -> str:
    return f"""integrator = md
dt = {model.step}
nstxout = {model.steps_per_frame}
nstlog = 0
nstenergy = 0
coulombtype = {"PME" if model.is_water else "cut-off"}
rcoulomb = {CUTOFF / 10}
rvdw = {CUTOFF / 10}
tcoupl = v-rescale
tc-grps = System
tau-t = 1
ref-t = {model.temperature}
ld-seed = {seed}
gen-vel = yes
gen-temp = {model.temperature}
gen-seed = {seed}
"""


def gro(model: Model, positions: Array, side: float) -> str:
    lines = ["liquid", str(len(positions))]
    for index, position in enumerate(positions / 10):
        molecule, site = divmod(index, len(model.sites))
        label = f"{(molecule + 1) % 100_000:5}MOL  {model.sites[site][0]:>5}{(index + 1) % 100_000:5}"
        lines.append(label + "".join(f"{value:10.5f}" for value in position))
    return "\n".join([*lines, f"{side / 10} {side / 10} {side / 10}", ""])


def read_trr(path: Path) -> Array:
    """The positions in Å, from a file of single precision that holds only the box and them."""
    data = path.read_bytes()
    (atoms,) = struct.unpack_from(">i", data, 64)
    frame = np.dtype([("header", "V84"), ("box", ">f4", 9), ("positions", ">f4", (atoms, 3))])
    return 10 * np.frombuffer(data, frame)["positions"].astype(np.float64)


def gromacs(model: Model, positions: Array, side: float, seed: int, folder: Path) -> Program:
    folder.mkdir()
    (folder / "topol.top").write_text(topology(model, len(positions) // len(model.sites)))
    (folder / "grompp.mdp").write_text(parameters(model, seed))
    (folder / "conf.gro").write_text(gro(model, positions, side))
    execute(["gmx", "grompp"], folder)

    def command(frames: int) -> Command:
        return ["gmx", "mdrun", "-s", folder / "topol.tpr", "-nt", 1, "-nsteps", frames * model.steps_per_frame]

    return Program("GROMACS", "ps", model.step * model.steps_per_frame, command, lambda run: read_trr(run / "traj.trr"))


@dataclass(frozen=True)
class Liquid:
    """Finds the molecules' dipoles and paths in frames whose atoms may be wrapped into the box."""

    model: Model
    side: float

    def nearest(self, separations: Array) -> Array:
        return separations - self.side * np.round(separations / self.side)

    def arms(self, frames: Array) -> Array:
        """From the first atom of each molecule to each of its atoms."""
        molecules = frames.reshape(len(frames), -1, len(self.model.sites), 3)
        return self.nearest(molecules - molecules[:, :, :1])

    def dipoles(self, frames: Array) -> Array:
        return np.einsum("fmac,a->fmc", self.arms(frames), [charge for _, _, charge in self.model.sites])

    def directions(self, frames: Array) -> Array:
        dipoles = self.dipoles(frames)
        return dipoles / np.linalg.norm(dipoles, axis=2, keepdims=True)

    def paths(self, frames: Array) -> Array:
        """The unwrapped centres of mass, seen from that of the box."""
        masses = [mass for _, mass, _ in self.model.sites]
        centres = frames[:, ::len(masses)] + np.average(self.arms(frames), axis=2, weights=masses)
        paths = self.nearest(np.diff(centres, axis=0, prepend=centres[:1])).cumsum(axis=0)
        return paths - paths.mean(axis=1, keepdims=True)


def main() -> None:
    arguments = parser(__doc__, seconds=120)
    arguments.add_argument("--model", choices=MODELS, default="spc/e", help="(default: %(default)s)")
    arguments.add_argument("--number", type=int, default=216, help="of molecules (default: %(default)s)")
    arguments.add_argument("--equilibration", type=int, default=EQUILIBRATION, help="in sweeps (default: %(default)s)")
    options = arguments.parse_args()
    model = MODELS[options.model]
    with workspace(options.keep) as folder:
        chain = ShortForm(options.binary, folder, options.seed, short_form(options.model, options.number))
        positions, side = chain.equilibrate(options.equilibration)
        print(f"{options.number} molecules of {options.model} in a box of {side:.2f} Å at {model.temperature} K")
        programs = [gromacs(model, positions, side, options.seed, folder / "input"),
                    chain.program(WARM_UP, model.sweeps_per_frame)]
        runs = measure(programs, folder, options.seconds)
    liquid = Liquid(model, side)
    report("Diffusion: the mean square displacement grows from 10 to 20 Å²", runs,
           lambda frames: growth_time(liquid.paths(frames), 10, 20))
    if model.is_water:
        report("Turning: the autocorrelation of a molecule's dipole falls to 1/e", runs,
               lambda frames: decay_time(liquid.directions(frames)))
        report("Polarization: the autocorrelation of the box's dipole falls to 1/e", runs,
               lambda frames: decay_time(liquid.dipoles(frames).sum(axis=1, keepdims=True)))


if __name__ == "__main__":
    main()
