"""Puts dipeptide.pdb into water, and writes system.xml and start.pdb."""

from pathlib import Path

import openmm
from openmm import app, unit

pdb = app.PDBFile("dipeptide.pdb")
field = app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
model = app.Modeller(pdb.topology, pdb.positions)
model.addHydrogens(field)
model.addSolvent(field, boxSize=openmm.Vec3(2.2, 2.2, 2.2) * unit.nanometer)
system = field.createSystem(model.topology, app.PME, 0.9 * unit.nanometer, constraints=None, rigidWater=True)
simulation = app.Simulation(model.topology, system, openmm.VerletIntegrator(0.001))
simulation.context.setPositions(model.positions)
simulation.minimizeEnergy(maxIterations=100)
positions = simulation.context.getState(getPositions=True).getPositions()
app.PDBFile.writeFile(model.topology, positions, "start.pdb")
Path("system.xml").write_text(openmm.XmlSerializer.serialize(system))
