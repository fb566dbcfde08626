"""Print an engine's costs and mean time on some windows. This also runs on an earlier commit."""

import json
import sys
import time

import gridwear
from gridwear.engines.dp import DpEngine
from gridwear.engines.fast import FastEngine

try:
    from gridwear.simulation.dispatch import prepare
except ImportError:  # Release 0.2.0
    from gridwear.simulation.day_ahead import prepare


def main(folder, keys, days, engine):
    scenario = gridwear.load_scenario(folder, keys)
    windows = [prepare(scenario, round(24 * day / scenario.step_h)).window for day in days]
    engine, passes = {"dp": DpEngine, "fast": FastEngine}[engine](), []
    while len(passes) < 3 or sum(passes[1:]) < 1:  # The first may load or compile kernels.
        began = time.perf_counter()
        costs = [engine.solve(window).objective for window in windows]
        passes.append(time.perf_counter() - began)
    print(json.dumps({"costs": costs, "ms": 1000 * min(passes) / len(windows)}))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
