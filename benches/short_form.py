"""Runs jellyfysh's short form for a comparison: first to make the start of both programs, and then to be timed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from comparison import Command, Program, execute
from relaxation import Array

# A file asks for more frames than any run writes, and `--end-time` ends the run.
FRAMES = 1_000_000


def read_dcd(path: Path) -> tuple[Array, float]:
    """The positions, as (frames, atoms, 3), and the side of the last frame's cube."""
    data, offset = path.read_bytes(), 0
    for _ in range(3):
        offset += 8 + int.from_bytes(data[offset:offset + 4], "little")
    atoms = int.from_bytes(data[offset - 8:offset - 4], "little")
    # Each record lies between two copies of its length.
    frame = np.dtype([("before", "<i4"), ("cell", "<f8", 6), ("after", "<i4"), ("axes", "<f4", (3, atoms + 2))])
    frames = np.frombuffer(data, frame, offset=offset)
    return frames["axes"][:, :, 1:-1].transpose(0, 2, 1).astype(np.float64), float(frames["cell"][-1, 0])


def trajectory(folder: Path) -> Array:
    return read_dcd(folder / "trajectory.dcd")[0]


@dataclass(frozen=True)
class ShortForm:
    binary: Path
    folder: Path
    seed: int
    system: str
    """The text of the file, without `[Measure]`."""

    def run(self, name: str, measure: str, *options: str | int) -> Path:
        folder = self.folder / name
        folder.mkdir()
        (folder / "system.toml").write_text(f"{self.system}\n[Measure]\n{measure}\n")
        execute([self.binary, "run", "system.toml", "--no-report", "--seed", self.seed, *options], folder)
        return folder

    def equilibrate(self, sweeps: int) -> tuple[Array, float]:
        """The positions, with whole molecules, and the box's side after so many sweeps."""
        measure = f'observables = ["trajectory"]\nwarm_up = {sweeps // 4}\nsweeps = {sweeps - sweeps // 4}\nsamples = 1'
        frames, side = read_dcd(self.run("start", measure) / "trajectory.dcd")
        return frames[-1], side

    def program(self, warm_up: int, interval: int, measure: str = 'observables = ["trajectory"]',
                read: Callable[[Path], Array] = trajectory) -> Program:
        """Tunes the moves in the box that `equilibrate` has left. The timed runs branch off after that warm-up."""
        lengths = f"warm_up = {warm_up}\nsweeps = {FRAMES * interval}\nsamples = {FRAMES}"
        start = f"System.start={self.folder / 'start/system.checkpoint'}"
        tuned = self.run("tuned", f"{measure}\n{lengths}", "--set", start, "--end-time", warm_up + 1)

        def command(frames: int) -> Command:
            return [self.binary, "resume", tuned / "system.checkpoint", "--no-report", "--seed", self.seed + 1,
                    "--output-dir", ".", "--end-time", warm_up + 2 + frames * interval]

        return Program("jellyfysh", "sweeps", interval, command, read)
