"""Write docs/benchmarks.md: `python benchmarks/run.py`, on a machine with nothing else to do."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOPICS = ("peers", "projects", "growth", "parallel", "resolves", "reading")
LIBRARIES = ("numba", "pyomo", "highspy", "pandas", "pypsa", "oemof.solph")

HEAD = """\
# Benchmarks

This page is written by `make bench`, which runs `benchmarks/run.py`. Each ratio comes from one
run on one machine; seconds are only a guide.

Measured on {cores} cores ({processor}), {system}, Python {python}, with {libraries}.

## The sites

Both sites have the equipment of the shipped scenario of the same name, with a battery whose wear
depends on throughput alone, since the peers model nothing else. Their series are measured, hourly
here, and not part of this project. Put the two files in a folder and name it in `GRIDWEAR_DATA`.

| Site | File | Series | Source |
| --- | --- | --- | --- |
| Village | `ausgrid_home_2011.csv` | Load `GC` × 5.5; PV `GG` scaled from 1.04 to 17 kWp | A house near Sydney, July 2011 to June 2012. Ausgrid, extracted by P. Haessig in pierre-haessig/ausgrid-solar-data (CC BY 4.0) |
| Island | `ouessant_2016.csv` | `Load`; `Ppv1k` × 3000 kWp | Ushant, 2016. EDF open data, cleaned by B. Bonvalet and M. Chtiba and merged by P. Haessig in Microgrids-X/Microgrids.py (MIT); PV from PVGIS, © European Communities |
"""  # noqa: E501


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def section(topic):
    """Measure in a fresh process, so that no topic inherits another's memory or imports."""
    print(f"Measuring {topic}", file=sys.stderr)
    command = [sys.executable, HERE / f"{topic}.py"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def main():
    head = HEAD.format(
        cores=os.cpu_count(),
        processor=processor(),
        system=platform.system(),
        python=platform.python_version(),
        libraries=", ".join(f"{name} {version(name)}" for name in LIBRARIES),
    )
    page = "\n\n".join(part.strip() for part in [head, *map(section, TOPICS)])
    (HERE.parent / "docs" / "benchmarks.md").write_text(f"{page}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
