#!/usr/bin/env python3
"""Checks the estimators of relaxation.py, and their errors, on series whose times are known.

Each case is drawn 100 times. The mean must be within 3% of the truth, beyond its own noise, and the stated error within a
factor of 1.4 of the scatter.
"""

import math
from collections.abc import Callable

import numpy as np
from relaxation import Array, Estimate, TooShort, decay_time, growth_time

DRAWS = 100
GENERATOR = np.random.default_rng(1)


def markov(time: float, frames: int, molecules: int) -> Array:
    """Vectors with the autocorrelation exp(−lag / time), and a variance of 1 in each component."""
    memory = math.exp(-1 / time)
    series = GENERATOR.normal(size=(frames, molecules, 3))
    for frame in range(1, frames):
        series[frame] = memory * series[frame - 1] + math.sqrt(1 - memory**2) * series[frame]
    return series


def rattling_walk(frames: int, molecules: int) -> Array:
    """Positions whose mean square displacement is 6 + 0.75 lag."""
    shape = (frames, molecules, 3)
    return GENERATOR.normal(scale=0.5, size=shape).cumsum(axis=0) + GENERATOR.normal(size=shape)


def check(name: str, truth: float, draw: Callable[[], Estimate]) -> bool:
    values, errors = np.array([draw() for _ in range(DRAWS)]).T
    scatter, stated = values.std(ddof=1), math.sqrt((errors**2).mean())
    print(f"{name}: {values.mean():.2f} for {truth:.2f}, with a scatter of {scatter:.2f} and an error of {stated:.2f}")
    return abs(values.mean() - truth) < 0.03 * truth + 3 * scatter / math.sqrt(DRAWS) and 1 / 1.4 < stated / scatter < 1.4


def refuses_a_short_run() -> bool:
    try:
        decay_time(markov(100, 500, 1))
    except TooShort:
        return True
    return False


def main() -> None:
    passed = [
        check("one vector", 10, lambda: decay_time(markov(10, 2000, 1))),
        check("one vector with a mean", 10, lambda: decay_time(markov(10, 2000, 1) + 2, mean_is_zero=False)),
        check("many vectors in a short run", 30, lambda: decay_time(markov(30, 150, 40))),
        check("a fixed change", 20 * math.log(2), lambda: growth_time(markov(20, 2000, 1), 0, 3)),
        check("diffusion", 10 / 0.75, lambda: growth_time(rattling_walk(200, 50), 10, 20)),
        refuses_a_short_run(),
    ]
    if not all(passed):
        raise SystemExit("an estimator is wrong")


if __name__ == "__main__":
    main()
