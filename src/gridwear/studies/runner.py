from gridwear.parallel.runner import MOST_RUNS as MOST_RUNS
