"""A telechelic gel: bead-spring chains whose sticky ends link reversibly.

It uses stock HOOMD and the Crosslinker, and nothing of the biofilm.
"""

import hoomd
import numpy as np

import hoomd_biofilm as hb

# Straight chains of ten beads, side by side. A GSD file of your own would do as well.
length, side, L = 10, 6, 10.0
x, y, z = np.indices((side, side, length)).reshape(3, -1)
snapshot = hoomd.Snapshot()
snapshot.configuration.box = [L, L, L, 0, 0, 0]
snapshot.particles.N, snapshot.particles.types = len(z), ["middle", "end"]
snapshot.particles.position[:] = np.column_stack([x * L / side, y * L / side, z]) - L / 2
snapshot.particles.typeid[:] = np.isin(z, (0, length - 1))
first = np.flatnonzero(z < length - 1)
snapshot.bonds.N, snapshot.bonds.types = len(first), ["backbone"]
snapshot.bonds.group[:] = np.column_stack([first, first + 1])

simulation = hoomd.Simulation(hoomd.device.auto_select(), seed=1)
simulation.create_state_from_snapshot(snapshot)
hb.add_link_types(simulation, "link")

# The cores repel whether or not they are bonded, so the springs need no core of their own, and a
# link that breaks changes no force but its own.
cores = hoomd.md.pair.LJ(hoomd.md.nlist.Cell(0.4, exclusions=()), 2 ** (1 / 6), mode="shift")
cores.params.default = dict(epsilon=1, sigma=1)
springs = hoomd.md.bond.FENEWCA()
springs.params["backbone"] = dict(k=30, r0=1.5, epsilon=0, sigma=1, delta=0)
# A link's energy counts from its minimum, at delta. That must be where the beads touch.
springs.params["link"] = dict(k=30, r0=0.5, epsilon=0, sigma=1, delta=1)
bath = hoomd.md.methods.Langevin(hoomd.filter.All(), kT=1)
simulation.operations.integrator = hoomd.md.Integrator(
    0.005, forces=[cores, springs], methods=[bath]
)

links = hb.Crosslinker(trigger=20, bond=springs, kT=1)
links.params["link"] = dict(types=("end", "end"), E_a=0, E_e=4, r_max=1.4)
links.valence["end"] = 3
simulation.operations.updaters.append(links)

for _ in range(5):
    simulation.run(2000)
    print(f"t = {simulation.timestep * 0.005:g}: {links.counts['link']} links")
print(f"Mean lifetime: {links.mean_lifetime[0]:.1f}")
