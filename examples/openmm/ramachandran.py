"""Draws the free energy of the two dihedrals in geometry.dat."""

import numpy as np
from matplotlib import pyplot as plt

phi, psi = np.loadtxt("geometry.dat", unpack=True)
edges = np.linspace(-180, 180, 37)
counts = np.histogram2d(psi, phi, bins=[edges, edges])[0]
plt.pcolormesh(edges, edges, -np.ma.log(counts / counts.max()))
plt.colorbar(label="free energy / kT")
plt.xlabel("φ / degrees")
plt.ylabel("ψ / degrees")
plt.savefig("ramachandran.png")
