"""How the time and memory of reading a series grow with its file."""

import multiprocessing
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from tables import markdown

import gridwear

REPEATS = 2


def write_csv(frame, path):
    frame.tz_localize(None).to_csv(path)


def write_meter(frame, path):
    """Local time with its clock changes, the day first, semicolons and decimal commas."""
    local = frame.tz_convert("Europe/Vienna").tz_localize(None)
    local.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def write_workbook(frame, path):
    frame.tz_localize(None).to_excel(path)


FORMS = {
    "CSV, ISO stamps": ("iso.csv", 1, write_csv),
    "Meter export, local time": ("meter.csv", 1, write_meter),
    "Parquet": ("frame.parquet", 1, pd.DataFrame.to_parquet),
    "Workbook": ("book.xlsx", 15, write_workbook),
}


def synthetic(days, step_minutes):
    rows = days * 1440 // step_minutes
    times = pd.date_range("2015-01-01", periods=rows, freq=f"{step_minutes}min", tz="UTC")
    load = np.random.default_rng(0).uniform(0, 99, rows).round(2)
    return pd.DataFrame({"load (kW)": load}, times.rename("time"))


def read(path, small_path):
    """Return the seconds, the bytes that memory rose by at most, and the sum of the series."""
    gridwear.read_series(small_path)  # loads the libraries
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    series = gridwear.read_series(path)
    seconds = time.perf_counter() - began
    done.set()
    return seconds, max(*sizes, process.memory_info().rss) - sizes[0], series.sum()


def cost(folder, form, days):
    """Return the rows, file size, seconds and memory of the faster of a few readings."""
    name, step_minutes, write = form
    frame, path, small_path = synthetic(days, step_minutes), folder / name, folder / f"small_{name}"
    write(frame, path)
    write(synthetic(1, step_minutes), small_path)
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        seconds, memory, total = min(pool.map(read, [path] * REPEATS, [small_path] * REPEATS))
    np.testing.assert_allclose(total, frame.to_numpy().sum())
    return len(frame), path.stat().st_size, seconds, max(memory, 1)


def measure(quick: bool = False) -> str:
    days, rows = 5 if quick else 200, []
    with tempfile.TemporaryDirectory() as folder:
        for label, form in FORMS.items():
            _, _, seconds, memory = cost(Path(folder), form, days)
            count, size, more_seconds, more_memory = cost(Path(folder), form, 10 * days)
            growths = [more_seconds / seconds, more_memory / memory]
            rows.append(
                [
                    label,
                    f"{count:,}",
                    f"{size / 1e6:.0f}",
                    f"{more_seconds:.1f}",
                    f"{more_memory / 1e6:.0f}",
                    *(f"{growth:.1f}" for growth in growths),
                ]
            )
    header = ["File", "Rows", "File, MB", "Seconds", "Memory, MB", "Time ratio", "Memory ratio"]
    return (
        "## Reading files\n\n"
        f"`read_series` on {10 * days:,} days of synthetic one-minute data (quarter hours in the "
        f"workbook), and its ratio to {days} days. Each figure is from the faster of {REPEATS} "
        "readings in fresh processes, and memory is the most that the process grew by.\n\n"
        f"{markdown(header, rows)}"
    )


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
