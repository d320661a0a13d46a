#!/usr/bin/env python3
"""jellyfysh against OpenMM, on alanine dipeptide in water: the CPU time that each needs to move ψ on one core.

The force field is Amber's ff14SB with rigid TIP3P, at 300 K and 1 g/cm³, with a cutoff of 9 Å. The box of about 19.5 Å
keeps a cutoff's worth of water between the peptide and its images. OpenMM adds the water, jellyfysh equilibrates it, and
both go on from there for the same CPU time. OpenMM has its CPU platform with one thread, its default PME, constraints on
the bonds to hydrogen, and Langevin steps of 2 fs with a friction of 1/ps. jellyfysh reads the same System without the
peptide's constraints, and has the defaults of its short form.

  ⟨cos Δψ⟩ falls to 0.95  Motion within a basin. This converges in minutes.
  ⟨cos Δψ⟩ falls to 0.9   About the whole width of a basin, so it depends on which basins the run has visited.
  autocorrelation time    That of (cos ψ, sin ψ), less its mean, falls to 1/e. It is set by the passages between the
                          helical and the extended basin, and is given only if a run has made 20 of them.

comparison.py says how the time is taken, and relaxation.py how the errors are found.
Needs a release build, and OpenMM (pip install openmm).
"""

import random
import sys
from pathlib import Path

import numpy as np
import openmm
from comparison import Command, Program, measure, parser, report, workspace
from openmm import app, unit
from openmm_dynamics import STEP, STEPS_PER_FRAME, TEMPERATURE
from relaxation import Array, Estimate, TooShort, decay_time, growth_time
from short_form import ShortForm

HERE = Path(__file__).resolve().parent
FORCE_FIELD = ("amber14-all.xml", "amber14/tip3p.xml")
PSI = [("ALA", "N"), ("ALA", "CA"), ("ALA", "C"), ("NME", "N")]
WARM_UP, SWEEPS_PER_FRAME = 1000, 2
# A basin is entered within this many degrees of its centre.
HELICAL, EXTENDED, CORE = -25, 155, 35
FEWEST_PASSAGES = 20


def create_system(topology: app.Topology, constraints: object) -> openmm.System:
    return app.ForceField(*FORCE_FIELD).createSystem(topology, app.PME, 0.9 * unit.nanometer, constraints=constraints,
                                                     rigidWater=True)


def solvate(waters: int, seed: int, folder: Path) -> app.Topology:
    """Writes system.xml and start.pdb."""
    random.seed(seed)
    pdb = app.PDBFile(str(HERE.parent / "examples/openmm/dipeptide.pdb"))
    field, model = app.ForceField(*FORCE_FIELD), app.Modeller(pdb.topology, pdb.positions)
    model.addHydrogens(field)
    model.addSolvent(field, numAdded=waters)
    system = create_system(model.topology, constraints=None)
    context = openmm.Context(system, openmm.VerletIntegrator(STEP))
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=50)
    app.PDBFile.writeFile(model.topology, context.getState(getPositions=True).getPositions(), str(folder / "start.pdb"))
    (folder / "system.xml").write_text(openmm.XmlSerializer.serialize(system))
    return model.topology


def short_form(folder: Path) -> str:
    return f"""[System]
temperature = {TEMPERATURE}
mass_density = 1
openmm = '{folder / "system.xml"}'
start = '{folder / "start.pdb"}'
"""


def dihedral(atoms: Array) -> Array:
    """In degrees, from positions of the shape (frames, 4, 3)."""
    first, axis, last = np.diff(atoms, axis=1).transpose(1, 0, 2)
    normal = np.cross(axis, last)
    sine = np.linalg.norm(axis, axis=1) * (first * normal).sum(axis=1)
    return np.degrees(np.arctan2(sine, (np.cross(first, axis) * normal).sum(axis=1)))


def dynamics(topology: app.Topology, positions: Array, side: float, atoms: list[int], seed: int, folder: Path) -> Program:
    topology.setUnitCellDimensions(openmm.Vec3(side, side, side) * unit.angstrom)
    (folder / "constrained.xml").write_text(openmm.XmlSerializer.serialize(create_system(topology, app.HBonds)))
    np.save(folder / "start.npy", positions)

    def command(frames: int) -> Command:
        return [sys.executable, HERE / "openmm_dynamics.py", folder / "constrained.xml", folder / "start.npy", seed, frames,
                *atoms]

    return Program("OpenMM", "ps", STEP * STEPS_PER_FRAME, command, lambda run: dihedral(np.load(run / "atoms.npy")))


def on_circle(psi: Array) -> Array:
    """Unit vectors, whose mean square change is 2 − 2 ⟨cos Δψ⟩."""
    return np.stack([np.cos(np.radians(psi)), np.sin(np.radians(psi))], axis=1)[:, np.newaxis]


def within(psi: Array, centre: float) -> Array:
    return (np.abs((psi - centre + 180) % 360 - 180) < CORE).astype(np.float64)


def passages(psi: Array) -> int:
    basins = within(psi, HELICAL) - within(psi, EXTENDED)
    return int(np.count_nonzero(np.diff(basins[basins != 0])))


def autocorrelation_time(psi: Array) -> Estimate:
    # A run that stays in one basin would seem to decorrelate quickly, about its own mean.
    if passages(psi) < FEWEST_PASSAGES:
        raise TooShort(f"it has {passages(psi)} passages between the basins, and needs {FEWEST_PASSAGES}")
    return decay_time(on_circle(psi), mean_is_zero=False)


def main() -> None:
    arguments = parser(__doc__, seconds=600)
    arguments.add_argument("--waters", type=int, default=240, help="(default: %(default)s)")
    arguments.add_argument("--equilibration", type=int, default=3000, help="in sweeps (default: %(default)s)")
    options = arguments.parse_args()
    with workspace(options.keep) as folder:
        topology = solvate(options.waters, options.seed, folder)
        indices = {(atom.residue.name, atom.name): atom.index for atom in topology.atoms()}
        atoms = [indices[name] for name in PSI]
        chain = ShortForm(options.binary, folder, options.seed, short_form(folder))
        positions, side = chain.equilibrate(options.equilibration)
        print(f"Alanine dipeptide and {options.waters} waters in a box of {side:.2f} Å at {TEMPERATURE} K")
        programs = [dynamics(topology, positions, side, atoms, options.seed, folder),
                    chain.program(WARM_UP, SWEEPS_PER_FRAME, f"observables = []\npsi = {atoms}",
                                  lambda run: np.loadtxt(run / "geometry.dat"))]
        runs = measure(programs, folder, options.seconds)
    print("\nThe basins of ψ")
    for run in runs:
        print(f"  {run.program.name:<10} {within(run.frames, HELICAL).mean():.0%} helical,",
              f"{within(run.frames, EXTENDED).mean():.0%} extended, {passages(run.frames)} passages")
    report("⟨cos Δψ⟩ falls to 0.95", runs, lambda psi: growth_time(on_circle(psi), 0, 0.1))
    report("⟨cos Δψ⟩ falls to 0.9", runs, lambda psi: growth_time(on_circle(psi), 0, 0.2))
    report("The autocorrelation of ψ falls to 1/e", runs, autocorrelation_time)


if __name__ == "__main__":
    main()
