"""Declaring flags, and the ones that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import ArgumentInfo

if TYPE_CHECKING:
    from gridwear.scenario import Scenario


def flag(metavar: str, help: str, **more: Any) -> Any:
    """Return an option that takes a value."""
    return typer.Option(metavar=metavar, help=help, **more)


def switch(name: str, help: str) -> Any:
    """Return an option that takes none."""
    return typer.Option(name, help=help)


def argument(metavar: str, help: str) -> Any:
    """Return an argument that has no flag."""
    return typer.Argument(metavar=metavar, help=help)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of flags as one parameter. typer is shown its fields."""
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(parameter.annotation).parameters
        for name, parameter in own.items()
        if hasattr(parameter.annotation, "__dataclass_fields__")
    }

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, fields in groups.items():
            given[name] = own[name].annotation(**{key: given.pop(key) for key in fields})
        command(**given)

    flat = [each for name in own for each in groups.get(name, {name: own[name]}).values()]
    flat.sort(key=lambda each: not isinstance(each.annotation.__metadata__[0], ArgumentInfo))
    run.__annotations__ = {each.name: each.annotation for each in flat}
    vars(run)["__signature__"] = inspect.Signature([e.replace(kind=e.KEYWORD_ONLY) for e in flat])
    return run


Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a scenario key: gensets.diesel.rated_kw=12."
    ),
]
AsJson = Annotated[bool, switch("--json", "Print one JSON object instead of tables.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Runs to do at a time.", show_default="one per core")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same search.")]
MaxUnserved = Annotated[
    float | None, flag("SHARE", "The limit on unserved energy: 0.01 for 1% of the load.")
]


@dataclass
class Source:
    """A scenario, and changes to it."""

    scenario: Annotated[Path, argument("SCENARIO", "A scenario file, or a folder that holds one.")]
    overrides: Overrides = None

    def load(self) -> "Scenario":
        """Return the changed scenario."""
        from gridwear.scenario import load_scenario, parse_overrides

        return load_scenario(self.scenario, parse_overrides(self.overrides) | self._flags())

    def _flags(self) -> dict[str, str]:
        return {}


@dataclass
class SourceAndEngine(Source):
    """The same, for a command that solves windows."""

    engine: Annotated[str | None, flag("auto|milp|dp|fast", "Override dispatch.engine.")] = None

    def _flags(self) -> dict[str, str]:
        return {} if self.engine is None else {"dispatch.engine": self.engine}
