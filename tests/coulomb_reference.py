#!/usr/bin/env python3
"""Prints the high-precision Coulomb gradients that the Ewald sum is tested against. Needs mpmath.

The method shares nothing with the Ewald sum: psi is an integral over a product of Jacobi theta functions.
"""
from mpmath import exp, jtheta, mp, mpf, pi, quad

mp.dps = 30
CASES = [(("1.0", "1.0", "1.0"), ("0.31", "-0.12", "0.47")), (("2.0", "3.0", "1.5"), ("-0.9", "1.1", "0.2"))]


def gradient(lengths: list[mpf], separation: list[mpf], axis: int) -> mpf:
    """The derivative of psi by the active position, from the heat kernel of the periodic box."""

    def kernel(time: mpf) -> mpf:
        product = mpf(1)
        for index, (length, x) in enumerate(zip(lengths, separation)):
            theta = jtheta(3, pi * x / length, exp(-4 * pi**2 * time / length**2), int(index == axis))
            product *= theta / length * (pi / length if index == axis else 1)
        return product

    return -4 * pi * quad(kernel, [mpf(2) ** power for power in range(-11, 6)])


for lengths, separation in CASES:
    values = [gradient([mpf(x) for x in lengths], [mpf(x) for x in separation], axis) for axis in range(3)]
    print(f"([{', '.join(lengths)}], [{', '.join(separation)}], {[float(value) for value in values]}),")
