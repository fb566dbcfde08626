"""Studies in parallel: two processes against one, and memory against the number of runs."""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

VILLAGE = Path(__file__).resolve().parents[1] / "scenarios" / "village"
TARGET_SPEEDUP = 1.7
MOST_GROWTH = 1.1


class Measured(NamedTuple):
    seconds: float
    caller_mb: float
    workers_mb: float
    runs: list


def _resident_mb(process):
    with suppress(psutil.Error):
        return process.memory_info().rss / 1e6
    return 0.0


def _monte_carlo(draws, years, jobs):
    """Run the whole command, saving its runs in a new folder, and watch its memory."""
    command = [sys.executable, "-m", "gridwear", "risk", VILLAGE, "--approaches", "I,III.B"]
    command += [f"--runs={draws}", f"--jobs={jobs}", f"--set=economics.project_years={years}"]
    caller_mb = workers_mb = 0.0
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as errors,
    ):
        began = time.perf_counter()
        study = psutil.Popen([*command, "--json", "--out", folder], stdout=printed, stderr=errors)
        while study.poll() is None:
            caller_mb = max(caller_mb, _resident_mb(study))
            with suppress(psutil.Error):
                workers_mb = max([workers_mb, *map(_resident_mb, study.children())])
            time.sleep(0.1)
        seconds = time.perf_counter() - began
        printed.seek(0)
        errors.seek(0)
        if study.returncode:
            raise SystemExit(errors.read().decode())
        return Measured(seconds, caller_mb, workers_mb, json.load(printed)["monte_carlo"]["runs"])


def _verdict(is_met):
    return "met" if is_met else "missed"


def measure(quick: bool = False) -> str:
    draws, years, few = (2, 1, 2) if quick else (16, 20, 25)
    _monte_carlo(2, 1, 1)  # Any compilation happens here.
    one, two = (_monte_carlo(draws, years, jobs) for jobs in (1, 2))
    if one.runs != two.runs:
        raise SystemExit("one process and two gave different results")
    small, large = (_monte_carlo(count, 1, 2) for count in (few, 10 * few))
    speedup = one.seconds / two.seconds
    growth = max(large.caller_mb / small.caller_mb, large.workers_mb / small.workers_mb)
    return "\n".join(
        [
            "## Parallel studies",
            "",
            f"`gridwear risk --runs {draws} --approaches I,III.B --out DIR` on the shipped "
            f"village over {years} years, timed as a whole command. The results are identical.",
            "",
            "| Processes | Seconds | Speed-up |",
            "|---|---|---|",
            f"| 1 | {one.seconds:.1f} | 1 |",
            f"| 2 | {two.seconds:.1f} | {speedup:.2f} "
            f"(target {TARGET_SPEEDUP}: {_verdict(speedup >= TARGET_SPEEDUP)}) |",
            "",
            "Peak resident memory of the same command on one-year projects, with two processes:",
            "",
            "| Runs | Command, MB | Largest worker, MB |",
            "|---|---|---|",
            *(
                f"| {len(m.runs)} | {m.caller_mb:.0f} | {m.workers_mb:.0f} |"
                for m in (small, large)
            ),
            "",
            f"Ten times the runs take {growth:.2f} times the memory "
            f"(target {MOST_GROWTH} or less: {_verdict(growth <= MOST_GROWTH)}).",
        ]
    )


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
