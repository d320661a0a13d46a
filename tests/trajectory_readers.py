#!/usr/bin/env python3
"""Checks that MDAnalysis and mdtraj read our DCD and PDB files: frames, box, bonds and coordinates.

Usage: tests/trajectory_readers.py PATH_TO_JELLYFYSH

The coordinates are judged against the text samples of the same run, which hold every digit.
"""
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import MDAnalysis
import mdtraj
import numpy
from numpy.testing import assert_allclose, assert_equal

CONFIG = Path(__file__).resolve().parent.parent / "config_files/water/coulomb_power_bounded_lj_inverted.toml"
BOX = numpy.array([9.0, 10.0, 11.5])
MOLECULES = 5
FRAMES = 12
ATOMS = "names_within_composite_object = ['H', 'O', 'H']\nbonds_within_composite_object = [0, 1, 1, 2]"
OUTPUTS = {
    "dcd": f"filename = 'movie.dcd'\n{ATOMS}",
    "pdb": f"filename = 'still.pdb'\n{ATOMS}",
    "polarization": "filename = 'polarization.dat'\ncharge = 'electric_charge'",
    "separation": "filename = 'separation.dat'",
}


@dataclass
class Reading:
    """What a reader found, in ångströms and degrees."""
    positions: numpy.ndarray
    cells: numpy.ndarray
    bonds: list[list[int]]
    elements: list[str]


def run(binary: str, folder: Path) -> None:
    config = CONFIG.read_text()
    for name, keys in OUTPUTS.items():
        config = config.replace("taggers = [", f"taggers = ['{name} (no_in_state_tagger)', ")
        config = config.replace("output_handlers = [", f"output_handlers = ['{name}_output_handler', ")
        config += f"""
[{name.title()}]
event_handler = '{name}_timer (fixed_interval_sampling_event_handler)'
[{name.title()}Timer]
sampling_interval = 50
output_handler = '{name}_output_handler'
[{name.title()}OutputHandler]
{keys}
"""
    (folder / "case.toml").write_text(config)
    settings = ["Run.setting=hypercuboid_setting", f"HypercuboidSetting.system_lengths={BOX.tolist()}",
                "HypercuboidSetting.beta=1.679", f"RandomInputHandler.number_of_root_nodes={MOLECULES}",
                "FixedIntervalSamplingEventHandler.output_handler=oxygen_oxygen_separation_output_handler"]
    subprocess.run([binary, "run", "case.toml", "--seed=1", f"--end-time={50 * FRAMES}", "--logfile=log",
                    *(f"--set={setting}" for setting in settings)], cwd=folder, check=True)


def with_mdanalysis(topology: Path, coordinates: Path) -> Reading:
    universe = MDAnalysis.Universe(str(topology), str(coordinates))
    frames = [(frame.positions.copy(), frame.dimensions.copy()) for frame in universe.trajectory]
    return Reading(numpy.array([positions for positions, _ in frames]), numpy.array([cell for _, cell in frames]),
                   universe.bonds.indices.tolist(), list(universe.atoms.elements))


def with_mdtraj(topology: Path, coordinates: Path) -> Reading:
    trajectory = mdtraj.load(str(coordinates), top=str(topology))
    return Reading(10 * trajectory.xyz, numpy.hstack([10 * trajectory.unitcell_lengths, trajectory.unitcell_angles]),
                   [[first.index, second.index] for first, second in trajectory.topology.bonds],
                   [atom.element.symbol for atom in trajectory.topology.atoms])


def check(reading: Reading, folder: Path, frames: list[int], rounding: float) -> None:
    assert_equal(reading.positions.shape, (len(frames), 3 * MOLECULES, 3))
    # assert_allclose takes NaN on both sides for agreement.
    assert_equal(numpy.isfinite(reading.positions).all(), True)
    assert_allclose(reading.cells, [[*BOX, 90, 90, 90]] * len(frames), atol=1e-4)
    assert_equal(reading.elements, ["H", "O", "H"] * MOLECULES)
    bonds = [[3 * molecule + leaf, 3 * molecule + leaf + 1] for molecule in range(MOLECULES) for leaf in (0, 1)]
    assert_equal(sorted(map(sorted, reading.bonds)), bonds)

    molecules = reading.positions.reshape(len(frames), MOLECULES, 3, 3).astype(float)
    assert_allclose(molecules.mean(axis=2) / BOX, 0.5, atol=0.5 + rounding)
    # Without any nearest image, this holds only for whole molecules.
    polarization = numpy.einsum("fmla,l->fa", molecules, [0.41, -0.82, 0.41])
    assert_allclose(polarization, numpy.loadtxt(folder / "polarization.dat")[frames], atol=2 * MOLECULES * rounding)
    first, second = numpy.triu_indices(MOLECULES, 1)
    separations = molecules[:, first] - molecules[:, second]
    distances = numpy.linalg.norm(separations - BOX * numpy.round(separations / BOX), axis=-1)
    written = numpy.loadtxt(folder / "separation_14.dat").reshape(FRAMES, len(first), 3)
    assert_allclose(distances, written[frames], atol=4 * rounding)


def main(binary: str) -> None:
    warnings.simplefilter("ignore", DeprecationWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(str(Path(binary).resolve()), folder)
        assert_equal(int.from_bytes((folder / "movie.dcd").read_bytes()[8:12], "little"), FRAMES)
        movie = MDAnalysis.Universe(str(folder / "movie.pdb"), str(folder / "movie.dcd")).trajectory
        assert_allclose([frame.time / movie.dt for frame in movie], range(1, FRAMES + 1), rtol=1e-6)
        for read in (with_mdanalysis, with_mdtraj):
            check(read(folder / "movie.pdb", folder / "movie.dcd"), folder, list(range(FRAMES)), 2e-6)
            for frame in (0, FRAMES - 1):
                still = folder / f"still{frame}.pdb"
                check(read(still, still), folder, [frame], 5.1e-4)
            print(f"ok {read.__name__}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
