"""The side of OpenMM in dipeptide_against_openmm.py, as a process of its own so that it can be timed.

Usage: openmm_dynamics.py SYSTEM.xml POSITIONS.npy SEED FRAMES ATOM...
It writes the positions of those atoms in each frame to atoms.npy. Both arrays are in Å.
"""

import sys
from pathlib import Path

import numpy as np
import openmm
from openmm import unit

TEMPERATURE, FRICTION, STEP, STEPS_PER_FRAME = 300, 1, 0.002, 25


def main() -> None:
    system = openmm.XmlSerializer.deserialize(Path(sys.argv[1]).read_text())
    seed, frames, *atoms = map(int, sys.argv[3:])
    integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, STEP)
    integrator.setRandomNumberSeed(seed)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"})
    context.setPositions(np.load(sys.argv[2]) / 10)
    context.applyConstraints(integrator.getConstraintTolerance())
    context.setVelocitiesToTemperature(TEMPERATURE, seed)
    # The first step plans the Fourier transforms, which belongs to the set-up.
    integrator.step(1)
    rows = []
    for _ in range(frames):
        integrator.step(STEPS_PER_FRAME)
        rows.append(context.getState(getPositions=True).getPositions(asNumpy=True).value_in_unit(unit.angstrom)[atoms])
    np.save("atoms.npy", rows)


if __name__ == "__main__":
    main()
