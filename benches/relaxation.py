"""Relaxation times from evenly spaced frames, with jackknife errors.

Every time here is the lag at which a mean square change ⟨|x(t + lag) − x(t)|²⟩ reaches a level. An autocorrelation is 1
less that change over twice the variance. The mean runs over all origins t and all molecules. The jackknife leaves out
blocks of origins, and then groups of molecules, and the larger error counts: blocks miss correlations that outlast
them, and groups miss those between molecules.

A series has the shape (frames, molecules, components), and times are in frames.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

BLOCKS = 10
# A run must last so many times the lag, and hold so many of them when all molecules count.
FEWEST_LAGS, FEWEST_LAGS_OF_ALL = 2, 20


class Estimate(NamedTuple):
    value: float
    error: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.error * factor)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to an independent estimate."""
        ratio = self.value / other.value
        return Estimate(ratio, ratio * math.hypot(self.error / self.value, other.error / other.value))

    def __str__(self) -> str:
        decimals = max(0, 1 - math.floor(math.log10(self.error or self.value)))
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


class TooShort(Exception):
    """The run cannot give this time, for the reason in the message."""


def means(values: Array) -> Array:
    """The mean over frames and molecules: of all, then without each block, then without each group of molecules."""
    rows = [values.mean(axis=(0, 1))]
    for profile in (values.mean(axis=1), values.mean(axis=0)):
        if len(profile) >= BLOCKS:
            parts = np.array_split(profile, BLOCKS)
            rows += [(profile.sum(axis=0) - part.sum(axis=0)) / (len(profile) - len(part)) for part in parts]
    return np.array(rows)


def jackknife(values: Array) -> Estimate:
    """The estimate from values in the order of `means`."""
    return Estimate(float(values[0]), math.sqrt((BLOCKS - 1) * values[1:].reshape(-1, BLOCKS).var(axis=1).max()))


def crossings(series: Array) -> Callable[[float | Array], Array]:
    """A function that gives the lags at which the mean square change first reaches a level, in the order of `means`."""
    frames, molecules, _ = series.shape
    longest = min(frames / FEWEST_LAGS, frames * molecules / FEWEST_LAGS_OF_ALL, frames - BLOCKS)

    @functools.cache
    def change(lag: int) -> Array:
        step = series[lag:] - series[:-lag]
        return means(np.einsum("fmc,fmc->fm", step, step))

    def reach(level: float | Array) -> Array:
        before, lag = 0, 1
        found: float | Array = math.nan
        while lag <= longest:
            low, high = change(before) if before else 0.0, change(lag)
            crossed = np.isnan(found) & (high >= level)
            lags = np.where(crossed, before + (lag - before) * (level - low) / np.where(crossed, high - low, 1), found)
            if not np.isnan(lags).any():
                return lags
            before, lag, found = lag, max(lag + 1, round(1.1 * lag)), lags
        raise TooShort(f"it is not reached within the {max(longest, 0):.0f} frames that {frames} can measure")

    return reach


def growth_time(series: Array, start: float, end: float) -> Estimate:
    """The time in which the mean square change grows from `start` to `end`."""
    reach = crossings(series)
    return jackknife(reach(end) - (reach(start) if start else 0))


def decay_time(series: Array, *, mean_is_zero: bool = True) -> Estimate:
    """The time in which the autocorrelation falls to 1/e. Unless symmetry makes the mean 0, the run's is taken."""
    variance = means((series**2).sum(axis=2))
    if not mean_is_zero:
        variance -= (means(series) ** 2).sum(axis=1)
    return jackknife(crossings(series)(2 * variance * (1 - 1 / math.e)))
