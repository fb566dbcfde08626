"""Studies in parallel: two processes against one, and memory against the number of runs."""

import os
import sys
import tempfile

from commands import watched
from sites import ROOT
from tables import markdown


def monte_carlo(draws, years, jobs):
    """Run the whole command, saving its runs in a new folder."""
    command = ["-m", "gridwear", "risk", ROOT / "scenarios" / "village", "--approaches", "I,III.B"]
    command += [f"--runs={draws}", f"--jobs={jobs}", f"--set=economics.project_years={years}"]
    with tempfile.TemporaryDirectory() as folder:
        ran = watched([*command, "--json", "--out", folder])
    return ran, ran.json()["monte_carlo"]["runs"]


def measure(quick=False):
    draws, years, few = (2, 1, 2) if quick else (10, 20, 15)
    monte_carlo(2, 1, 1)  # Any compilation happens here.
    (one, runs), (two, again) = (monte_carlo(draws, years, jobs) for jobs in (1, 2))
    if runs != again:
        raise SystemExit("one process and two gave different results")
    speeds = [
        [jobs, f"{ran.wall_s:.1f}", f"{one.wall_s / ran.wall_s:.2f}", f"{ran.busy_threads:.1f}"]
        for jobs, ran in ((1, one), (2, two))
    ]
    sizes = [
        [len(runs), f"{ran.caller_mb:.0f}", f"{ran.worker_mb:.0f}"]
        for ran, runs in (monte_carlo(count, 1, 2) for count in (few, (2 if quick else 10) * few))
    ]
    return f"""\
## Parallel studies

`gridwear risk --runs {draws} --approaches I,III.B --out DIR` on the shipped village over {years}
years, timed as a whole command. The results are identical. Busy threads are those that run or wait
for one of the {os.cpu_count()} cores, as a mean over the command.

{markdown(["Jobs", "Seconds", "Speed-up", "Busy threads"], speeds)}

Peak resident memory of the same command on one-year projects, with two jobs:

{markdown(["Runs", "Command, MB", "Largest worker, MB"], sizes)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
