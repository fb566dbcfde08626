"""Fill numba's cache once, before several test processes would each compile the same kernels."""

from builders import scenario

from gridwear.simulation.warm_up import warm_up

for simulation in ({"forecast": "persistence"}, {"controller": "load_following"}):
    warm_up(scenario([4], simulation=simulation))
