"""What every result has in common."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The base of all results. `report/kinds/<kind>.py` says how each is shown.

    `arguments` are the keywords, as plain JSON values, that the function was given beside its
    inputs and that bear on the numbers. They are None if the user's own code had a part.
    """

    kind: ClassVar[str]
    arguments: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)

    if TYPE_CHECKING:

        @property
        def warnings(self) -> tuple[str, ...]: ...

        @property
        def scenario(self) -> Any: ...

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON."""
        raise NotImplementedError

    def _record(self, *attributes: str, **others: Any) -> dict[str, Any]:
        """Return the scenario's name, these attributes and other keys, and the warnings."""
        own = {key: getattr(self, key) for key in attributes} | others
        return {"name": self.scenario.name, **own, "warnings": list(self.warnings)}

    @property
    def _currency(self) -> str | None:
        return self.scenario.economics.currency if self.scenario else None

    def _as_printed(self) -> dict[str, Any]:
        """Return what `--json` prints and summary.json holds."""
        return self.to_dict()

    def _repr_html_(self) -> str:
        from gridwear.report.render.notebook import as_html

        return as_html(self)
