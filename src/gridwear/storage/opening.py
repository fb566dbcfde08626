"""Loading a saved result."""

import os
from pathlib import Path
from typing import Any

from gridwear.errors import InputError, warn
from gridwear.report.kind import kind_named
from gridwear.result import Result
from gridwear.storage.contents import Record
from gridwear.storage.csv_files import read_table
from gridwear.storage.folder import SUMMARY, intact, read_summary
from gridwear.storage.inputs import read_scenario
from gridwear.storage.kind_contents import contents_of
from gridwear.storage.records import decode


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Load the result that `save` or `--out` wrote in a folder.

    Parameters
    ----------
    folder
        The folder that holds summary.json. One run of a comparison, such as "results/run_2",
        also loads.

    Returns
    -------
    result
        An object of the class that was saved, with the same numbers to the last bit.

    Raises
    ------
    InputError
        If the folder holds no results, a table is missing or has changed, or the format is newer
        than this release reads.

    Examples
    --------
    >>> import gridwear
    >>> prices = gridwear.cost(gridwear.example("village", "site"))
    >>> report = gridwear.save(prices, "prices")
    >>> gridwear.load_result("prices").prices.equals(prices.prices)
    True
    """
    folder = Path(folder).expanduser()
    summary = read_summary(folder)
    if summary is None:
        raise InputError(
            f"{folder}: holds no saved results, because it has no readable {SUMMARY} from "
            "gridwear; name the folder that was given to --out or to save"
        )
    try:
        return _result(folder, summary)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder / SUMMARY}: cannot be read ({type(error).__name__}: {error}); restore it if "
            "it was edited, or upgrade gridwear if a later release saved it"
        ) from error


def _inputs(folder: Path, summary: Record) -> Record:
    """Return the inputs of a result that is whole without them, if they were saved and intact."""
    readers = contents_of(summary["kind"]).input_fields if summary["scenario"] else {}
    try:
        return {name: read(folder, summary) for name, read in readers.items()}
    except InputError as error:
        warn(f"the result is loaded without its inputs. {error}")
        return {}


def _result(folder: Path, summary: Record) -> Result:
    def load(tag: str, content: Any) -> Any:
        if tag == "table":
            return read_table(intact(folder, content["file"], summary), content)
        if tag == "result":
            return load_result(intact(folder, f"{content}/{SUMMARY}", summary).parent)
        if tag != "scenario":
            raise KeyError(tag)
        return read_scenario(folder, summary)

    made = kind_named(summary["kind"]).result
    values = {name: decode(stored, load) for name, stored in summary["fields"].items()}
    arguments = summary["repeat"] and summary["repeat"]["arguments"]
    return made(**values, **_inputs(folder, summary), arguments=arguments)
