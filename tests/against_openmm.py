#!/usr/bin/env python3
"""Follows docs/openmm.md with the real OpenMM, compares the energies term by term, and checks what is refused.

Usage: tests/against_openmm.py PATH_TO_JELLYFYSH
"""

import json
import random
import runpy
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from copy import deepcopy
from pathlib import Path

import mdtraj
import numpy as np
import openmm
from numpy.testing import assert_allclose
from openmm import app, unit

TOP = Path(__file__).resolve().parent.parent
EXAMPLE = TOP / "examples/openmm"
VILLIN = Path(app.__file__).parent / "data/test.pdb"
AMBER = ("amber14-all.xml", "amber14/tip3p.xml")
CONFIG = '[System]\ntemperature = 300\nopenmm = "case.xml"\nstart = "case.pdb"\n'
BONDED = {"HarmonicBondForce": "bond", "HarmonicAngleForce": "angle", "PeriodicTorsionForce": "dihedral"}


def jellyfysh(*arguments, status=0):
    done = subprocess.run([BINARY, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def create(topology, files=AMBER, **options):
    options = {"nonbondedMethod": app.PME, "nonbondedCutoff": 0.9, "rigidWater": True, **options}
    return app.ForceField(*files).createSystem(topology, **options)


def nonbonded(system):
    return next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))


def write_case(system, model):
    Path("case.toml").write_text(CONFIG)
    Path("case.xml").write_text(openmm.XmlSerializer.serialize(system))
    app.PDBFile.writeFile(model.topology, model.positions, "case.pdb")


def without_charges(force, has_tail):
    force = deepcopy(force)
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setUseDispersionCorrection(has_tail)
    for index in range(force.getNumParticles()):
        force.setParticleParameters(index, 0, *force.getParticleParameters(index)[1:])
    for index in range(force.getNumExceptions()):
        one, other, _, sigma, epsilon = force.getExceptionParameters(index)
        force.setExceptionParameters(index, one, other, 0, sigma, epsilon)
    return force


def openmm_terms(system, positions):
    """In kcal/mol, with a converged Ewald sum, and after the waters have been given their exact shape."""
    system = deepcopy(system)
    whole = nonbonded(system)
    if whole.getNonbondedMethod() == whole.PME:
        whole.setNonbondedMethod(whole.Ewald)
        whole.setEwaldErrorTolerance(1e-8)
    names = [BONDED.get(type(force).__name__, type(force).__name__) for force in system.getForces()]
    system.addForce(without_charges(whole, False))
    system.addForce(without_charges(whole, whole.getUseDispersionCorrection()))
    names += ["pair", "tail"]
    for group, force in enumerate(system.getForces()):
        force.setForceGroup(group)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    context.applyConstraints(1e-12)
    terms = {}
    for group, name in enumerate(names):
        energy = context.getState(getEnergy=True, groups={group}).getPotentialEnergy()
        terms[name] = energy.value_in_unit(unit.kilocalorie_per_mole)
    terms["coulomb"] = terms.pop("NonbondedForce") - terms["tail"]
    terms["tail"] -= terms["pair"]
    return {"energy": sum(terms.values()), **terms}


def compare(name, system, model):
    write_case(system, model)
    ours = json.loads(jellyfysh("energy", "case.toml", "--json").stdout)
    theirs = openmm_terms(system, app.PDBFile("case.pdb").positions)
    for term in ours | theirs:
        assert_allclose(ours.get(term, 0), theirs[term], rtol=1e-5, atol=1e-6, err_msg=f"{name}: {term}")
    worst = max(abs(ours[term] / theirs[term] - 1) for term in ours)
    print(f"ok {name}: {', '.join(ours)} within {worst:.0e}")


def follow_the_how_to():
    page = (TOP / "docs/openmm.md").read_text()
    for name in ("prepare.py", "dipeptide.toml", "ramachandran.py"):
        assert Path(name).read_text().split("\n\n", 1)[1] in page, f"docs/openmm.md does not show {name} as it is"
    runpy.run_path("prepare.py")
    start = app.PDBFile("start.pdb")
    compare("the dipeptide", openmm.XmlSerializer.deserialize(Path("system.xml").read_text()), start)

    brief = [f"--set=Measure.{key}=10" for key in ("sweeps", "samples", "frames")]
    jellyfysh("run", "dipeptide.toml", "--seed=1", *brief)
    angles = np.loadtxt("geometry.dat")
    assert angles.shape == (10, 2) and np.ptp(angles, axis=0).min() > 0, angles
    runpy.run_path("ramachandran.py")
    assert Path("ramachandran.png").read_bytes().startswith(b"\x89PNG")

    # mdtraj knows a peptide's φ and ψ by the names that the trajectory has kept.
    movie = mdtraj.load("trajectory.dcd", top="trajectory.pdb")
    theirs = np.degrees(np.hstack([mdtraj.compute_phi(movie)[1], mdtraj.compute_psi(movie)[1]]))
    assert_allclose((angles - theirs + 180) % 360, 180, atol=0.01)
    print("ok the how-to")
    return start


def compare_conventions(start):
    compare("flexible water", create(start.topology, rigidWater=False), start)

    # Amber's phases of 0 and π cannot tell the sign of a dihedral, and its exceptions are all far within the cutoff.
    system = create(start.topology, hydrogenMass=3 * unit.amu, nonbondedCutoff=0.5)
    torsions = next(force for force in system.getForces() if isinstance(force, openmm.PeriodicTorsionForce))
    for index in range(torsions.getNumTorsions()):
        torsions.setTorsionParameters(index, *torsions.getTorsionParameters(index)[:5], 0.3 + index, 2 - 0.05 * index)
    nonbonded(system).addException(0, 21, 0.2, 0.8, 3)
    nonbonded(system).setUseDispersionCorrection(False)
    nonbonded(system).setParticleParameters(1, 1.1, 0.3, 0.5)
    compare("odd phases, a far exception and a net charge", system, start)

    villin = app.PDBFile(str(VILLIN))
    compare("the villin headpiece", create(villin.topology), villin)


def check_refusals(start):
    def refused(system, *words, model=start):
        write_case(system, model)
        message = jellyfysh("check", "case.toml", status=2).stderr
        assert all(word in message for word in ("case.xml:", "help:", *words)), message

    refused(create(start.topology, constraints=app.HBonds), "constraints=None")
    refused(create(start.topology, switchDistance=0.8), "switchDistance")
    for method in (app.NoCutoff, app.CutoffNonPeriodic, app.CutoffPeriodic, app.LJPME):
        refused(create(start.topology, nonbondedMethod=method), f"nonbondedMethod={method}", "nonbondedMethod=PME")
    refused(create(start.topology, ("amber19-all.xml", "amber19/tip3p.xml")), "CMAPTorsionForce")
    model = app.Modeller(start.topology, start.positions)
    model.addExtraParticles(app.ForceField(AMBER[0], "amber14/tip4pew.xml"))
    refused(create(model.topology, (AMBER[0], "amber14/tip4pew.xml")), "virtual sites", model=model)

    plain = create(start.topology)
    system = deepcopy(plain)
    system.setDefaultPeriodicBoxVectors((2.2, 0, 0), (0, 2.2, 0), (1, 1, 2.2))
    refused(system, "triclinic")
    for force in (
        openmm.MonteCarloBarostat(1, 300),
        openmm.AndersenThermostat(300, 1),
        openmm.GBSAOBCForce(),
        openmm.RBTorsionForce(),
        openmm.CustomExternalForce("x^2"),
        openmm.CustomNonbondedForce("1/r"),
        openmm.CustomTorsionForce("theta"),
        openmm.AmoebaMultipoleForce(),
        openmm.DrudeForce(),
    ):
        system, name = deepcopy(plain), type(force).__name__
        force.setName("HarmonicBondForce")
        system.addForce(force)
        refused(system, f"{name} is not supported")
    print("ok refusals")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    BINARY = Path(sys.argv[1]).resolve()
    # OpenMM places hydrogens with Python's generator.
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
        dipeptide = follow_the_how_to()
        compare_conventions(dipeptide)
        check_refusals(dipeptide)
