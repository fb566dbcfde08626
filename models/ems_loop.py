"""An energy management loop: measure, ask for set points, apply them, and save.

The plant is a stand-in that plays back the example village's synthetic series. In a real loop,
`measure` reads the meters and `apply` writes to the equipment.
"""

import tempfile
from pathlib import Path

import gridwear

HISTORY_STEPS, DAYS = 28 * 24, 7


class StandInPlant:
    def __init__(self, site):
        values = site.series.values
        self.load_kw, self.pv_kw = values["load"], values["renewables.pv"]
        self.step, self.soc = HISTORY_STEPS, 0.5

    def measure(self):
        now = self.step
        return {"load_kw": self.load_kw[now], "renewables_kw": self.pv_kw[now], "soc": self.soc}

    def apply(self, points):
        self.step, self.soc = self.step + 1, points["battery_soc"]


def start(site, plant, state):
    """Go on from the saved state if there is one, and otherwise begin with some history."""
    if state.exists():
        return gridwear.LiveController.resume(site, state)
    history = {"load_kw": plant.load_kw[: plant.step], "pv_kw": plant.pv_kw[: plant.step]}
    return gridwear.LiveController(site, history=history, start=plant.step)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = gridwear.example("village", Path(folder) / "site")
        site = gridwear.load_scenario(path, {"simulation.controller": "adaptive"})
        plant, state, log = StandInPlant(site), Path(folder) / "state.json", []
        for _ in range(DAYS):
            live = start(site, plant, state)  # as after a restart
            for _ in range(24):
                log.append(live.step(**plant.measure()))
                plant.apply(log[-1])
            live.save(state)
            print(f"{live.time}: SOC {plant.soc:.0%}, {live.tracker.usage['diesel']:g} running h")
    return live, log


if __name__ == "__main__":
    main()
