"""Frozen, validated inputs, and the wording of what is wrong with them."""

import ast
import difflib
import functools
import inspect
import itertools
import math
import numbers
import operator
import re
import reprlib
import sys
import textwrap
import types
import typing
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
)

from gridwear.errors import InputError

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
    from pydantic.fields import FieldInfo
    from pydantic_core import ErrorDetails
else:
    ModelMetaclass = type(BaseModel)


# Products and squares of numbers within these limits do not overflow.
LARGEST, SMALLEST = 1e100, 1e-100

_FEW_KEYS = 6
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"


def _number(value: Any) -> Any:
    if not is_number(value):
        raise ValueError("must be a number, with no quotes or unit and a decimal point, as in 0.5")
    size: Any = abs(value)
    if LARGEST < size < math.inf:
        raise ValueError("is too large to compute with; check its unit, and use a realistic value")
    return value


def _divisor(value: float) -> float:
    if value < SMALLEST:
        raise ValueError("is too small to compute with; check its unit, and use a realistic value")
    return value


def as_fraction(value: float) -> str:
    return f"is a fraction, not a percentage: for {value:g}% write {value / 100:g}"


def _share(value: float) -> float:
    if 1 < value <= 100:
        raise ValueError(as_fraction(value))
    if not 0 <= value <= 1:
        raise ValueError("must be between 0 and 1")
    return value


def _rate(value: float) -> float:
    if abs(value) >= 1:
        raise ValueError(as_fraction(value))
    return value


def _is_printable(letter: str) -> bool:
    """Allow every kind of space, and the two joiners that Persian and Indic words need."""
    return letter.isprintable() or unicodedata.category(letter) == "Zs" or letter in _JOINERS


def _name(value: str) -> str:
    if not 0 < len(value) <= 100 or value != value.strip() or not all(map(_is_printable, value)):
        raise ValueError("must be 1 to 100 printable characters with no space at either end")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_divisor)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, AfterValidator(_share)]
PositiveShare = Annotated[Positive, AfterValidator(_share)]
Rate = Annotated[Number, AfterValidator(_rate)]
Name = Annotated[str, AfterValidator(_name)]


def is_number(value: Any) -> bool:
    """Tell whether an argument is a real number, which True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_whole(value: Any, least: int, most: float = math.inf) -> bool:
    """Tell whether an argument is a whole number within these limits."""
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return is_integer and least <= int(value) <= most


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return the remedy for a word that is not among `choices`: a close match, or all of them."""
    known = {choice.lower(): choice for choice in choices}
    typed = str(word).lower()
    close = difflib.get_close_matches(typed, known, n=1, cutoff=0.7)
    close = close or [choice for choice in known if choice.startswith(f"{typed}_")]
    if close:
        return f"did you mean {known[close[0]]!r}?"
    return f"use one of {', '.join(known.values())}" if known else "there is none to choose from"


def _likeness(key: str, known: str) -> float:
    """Count the words that two keys share, then their letters."""
    shared = sum(len(word) > 3 for word in {*key.split("_")} & {*known.split("_")})
    return shared + difflib.SequenceMatcher(None, key, known).ratio()


def _plain_type(annotation: Any) -> Any:
    """Return a type without the validators that are attached to it or to its parts."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _plain_type(parts[0])
    if origin in (typing.Union, types.UnionType):
        return functools.reduce(operator.or_, map(_plain_type, parts))
    if origin in (tuple, list, dict):
        return origin[*map(_plain_type, parts)]
    return annotation


def _parameter(name: str, field: "FieldInfo") -> inspect.Parameter:
    default = inspect.Parameter.empty
    if not field.is_required():
        default = field.get_default(call_default_factory=True, validated_data={})
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=_plain_type(field.annotation),
    )


def parameter_lines(fields: Mapping[str, "FieldInfo"]) -> str:
    """Describe some fields as the parameters of a docstring."""
    lines = []
    for name, field in fields.items():
        kind = inspect.formatannotation(_plain_type(field.annotation))
        kind = re.sub(r"gridwear(\.\w+)*\.", "", kind)
        lines.append(f"{name} : {kind}{'' if field.is_required() else ', optional'}")
        lines.append(textwrap.indent(field.description or "", "    "))
    return "\n".join(lines)


def _with_parameters(doc: str, fields: Mapping[str, "FieldInfo"]) -> str:
    """Put the fields' descriptions into a class's docstring, before its other sections."""
    doc = inspect.cleandoc(doc)
    if not fields or "\nParameters\n---" in doc:
        return doc
    first_section = re.search(r"\n\n[\w ]+\n---|\Z", doc)
    at = first_section.start() if first_section else len(doc)
    return f"{doc[:at]}\n\nParameters\n{'-' * 10}\n{parameter_lines(fields)}{doc[at:]}"


@typing.dataclass_transform(kw_only_default=True, field_specifiers=(Field, PrivateAttr))
class _Explained(ModelMetaclass):
    if not TYPE_CHECKING:  # Type checkers must go on seeing the fields as the arguments.

        def __call__(cls, *args, **values):
            try:
                return super().__call__(*args, **values)
            except ValidationError as error:
                raise InputError(*_explain(error, cls, values, cls.__name__)) from None

        @property
        def __signature__(cls):
            return inspect.Signature([_parameter(*item) for item in cls.model_fields.items()])

        @__signature__.setter
        def __signature__(cls, pydantics):
            """Keep ours: pydantic's comes only at first use, and shows every validator."""


@functools.cache
def _field_strings(module: str) -> dict[str, dict[str, str]]:
    """Return the string under each field, by class. pydantic's own search slows every command."""
    try:
        statements = ast.parse(inspect.getsource(sys.modules[module])).body
    except (OSError, TypeError, KeyError):  # The module has no source, as at a prompt.
        return {}
    return {
        owner.name: {
            ast.unparse(field.target): inspect.cleandoc(str(text.value.value))
            for field, text in itertools.pairwise(owner.body)
            if isinstance(field, ast.AnnAssign)
            and isinstance(text, ast.Expr)
            and isinstance(text.value, ast.Constant)
        }
        for owner in statements
        if isinstance(owner, ast.ClassDef)
    }


class Spec(BaseModel, metaclass=_Explained):
    """A frozen input. Unknown keys and non-finite numbers raise `InputError`, all at once.

    A validator raises `ValueError` with the remedy alone; the key and the value are put before it.
    The string under each field describes it, with its unit, for `help()` and for editors.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for name, text in _field_strings(cls.__module__).get(cls.__name__, {}).items():
            if name in cls.model_fields and cls.model_fields[name].description is None:
                cls.model_fields[name].description = text
        cls.__doc__ = _with_parameters(cls.__doc__ or "", cls.model_fields)

    @classmethod
    def _instead_of(cls, key: str) -> str:
        """Return the remedy for an unknown key: the nearest one, or all if they are few."""
        remedy = suggest(key, cls.model_fields)
        if remedy.startswith("did you mean") or len(cls.model_fields) <= _FEW_KEYS:
            return remedy
        nearest = max(cls.model_fields, key=lambda known: _likeness(key.lower(), known))
        return f"the nearest is {nearest!r}, and the manual lists the others"

    @classmethod
    def _parse(cls, values: Any, place: str = "") -> Self:
        """Validate a table read from a file, naming each problem by its key below `place`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(*_explain(error, cls, values, place)) from None


def spec_in(annotation: Any) -> type[Spec] | None:
    """Return the `Spec` that a field holds, whether optional, in a list or in a table."""
    if typing.get_origin(annotation) is None:
        is_spec = isinstance(annotation, type) and issubclass(annotation, Spec)
        return annotation if is_spec else None
    return next(filter(None, map(spec_in, typing.get_args(annotation))), None)


def specs_in(spec: type[Spec]) -> list[type[Spec]]:
    """Return an input class and those of all its tables, each once. A series may hold a series."""
    found = [spec]
    for outer in found:
        held = (spec_in(field.annotation) for field in outer.model_fields.values())
        found += [inner for inner in dict.fromkeys(held) if inner and inner not in found]
    return found


def _locate(root: Any, values: Any, loc: tuple[int | str, ...], place: str) -> tuple[str, Any]:
    """Return the dotted key of a location, with assets by name, and the `Spec` that holds it."""
    owner = holder = root
    for part in loc:
        if isinstance(part, str) and part.startswith("<"):  # the tag of a union's member
            continue
        if isinstance(part, int):
            values = (
                values[part] if isinstance(values, list | tuple) and part < len(values) else None
            )
            name = values.get("name") if isinstance(values, Mapping) else None
            place += f".{name}" if name and isinstance(name, str) else f"[{part}]"
            continue
        values = values.get(part) if isinstance(values, Mapping) else None
        place = f"{place}.{part}" if place else part
        holder = owner
        if part in owner.model_fields:
            owner = spec_in(owner.model_fields[part].annotation) or owner
    return place, holder


def _remedy(detail: "ErrorDetails", holder: type[Spec]) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key; {holder._instead_of(str(detail['loc'][-1]))}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        return f"must be {context['expected']}"
    if kind in ("model_type", "dict_type"):
        return "must be a table of keys and values"
    if kind == "tuple_type":
        return "must be a list (a list of tables has its name in double brackets)"
    return detail["msg"].replace("Input should", "must")


def _how_to_add(detail: "ErrorDetails", holder: type[Spec]) -> str:
    """Name the key that may stand in for a missing one, and say what the missing one means."""
    instead = detail.get("ctx", {}).get("instead")
    field = holder.model_fields.get(str(detail["loc"][-1]))
    meaning = " ".join(field.description.split()) if field and field.description else ""
    return f"add it{f', or {instead}' if instead else ''}{f'. {meaning}' if meaning else ''}"


def _is_inside(inner: "ErrorDetails", outer: "ErrorDetails") -> bool:
    return inner is not outer and inner["loc"][: len(outer["loc"])] == outer["loc"]


def _explain(error: ValidationError, root: Any, values: Any, place: str) -> list[str]:
    problems = []
    details = error.errors()
    for detail in details:
        if detail["type"] == "too_short" and any(_is_inside(other, detail) for other in details):
            continue  # A list is counted without its faulty items, which have their own messages.
        key, holder = _locate(root, values, detail["loc"], place)
        if detail["type"] == "missing":
            problems.append(f"{key}: missing; {_how_to_add(detail, holder)}")
        elif detail["type"] == "value_error" and isinstance(detail["input"], Mapping):
            problems.append(f"{key}: {_remedy(detail, holder)}" if key else _remedy(detail, holder))
        else:
            problems.append(f"{key} = {reprlib.repr(detail['input'])}: {_remedy(detail, holder)}")
    return problems
