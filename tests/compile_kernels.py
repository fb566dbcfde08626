"""Fill numba's cache once, before several test processes would each compile the same kernels."""

from builders import scenario

from gridwear.controllers import CONTROLLERS
from gridwear.simulation.warm_up import warm_up

for controller in CONTROLLERS:
    warm_up(scenario([4], simulation={"controller": controller, "forecast": "persistence"}))
