"""Units of power and energy, and finding them in what a file says."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

# Each unit is kW or kWh times ten to this power.
_EXPONENT = {"W": -3, "kW": 0, "MW": 3, "GW": 6, "Wh": -3, "kWh": 0, "MWh": 3, "GWh": 6}
_BY_LOWER = {unit.lower(): unit for unit in _EXPONENT}

_POWER = r"(?:kilo|mega|giga)?-?watts?(?:[- ]?hours?)?|(?:k ?|[mg])?w(?:[.· -]?h(?:rs?)?)?"
_TOKEN = re.compile(
    rf"(?<![^\W_])(?P<unit>{_POWER})(?:ac|dc|el?)?(?![^\W_])"
    r"(?P<per>\s*/\s*\w+(?:\^\d)?|[ _]per[ _]\w+|[ ·._]m(?:\^|\*\*)?[-⁻]?[2²])?",
    re.IGNORECASE,
)
_CAMEL = re.compile(r"(?<=[a-z])(?=(?:[kK][wW]|MW)[hH]?$|(?<![kmg])Wh$)")
_BRACKETS = re.compile(r"[(\[{（［]([^()\[\]{}（）［］]*)[)\]}）］]")
# "Load / kW" gives a unit of power, and "EUR/MWh" a price.
_PRICE = re.compile(
    r"(?:[$€£¥¢]|(?<![a-z])(?:c|ct|cents?|p|pence|euro?|usd|gbp|chf|[acn][uaz]d|price|cost"
    r"|[dns][koe]k|kr|[oöø]re|pln|z[lł]|czk|huf|ron|rp|zar|inr|jpy|brl|mxn))"
    r"(?:\s*/\s*|[ _]per[ _])$",
    re.IGNORECASE,
)
_PER_INTERVAL = re.compile(r"k?wp|kw|interval|step|period|\d+(?:min|m)?|hh|half", re.IGNORECASE)
_OTHER = re.compile(
    r"%|[°º]\s?[CFK]?|deg\w*|[$€£¥].*|eur|usd|gbp|m/s|m3|m³|l|[km]?va(?:r|h|rh)?|[kmg]?j(?:/c?m\^?[2²])?|k?btu\S*"
    r"|therms?|k?v|a|ah|amps?|hz|c|status|[hk]?pa|mbar",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A unit and where it was found. It may be one, such as %, that is neither power nor energy."""

    name: str
    source: str
    is_guess: bool = False

    @property
    def is_power_or_energy(self) -> bool:
        return self.name in _EXPONENT

    @property
    def is_energy(self) -> bool:
        return self.is_power_or_energy and self.name.endswith("h")

    @property
    def is_irradiance(self) -> bool:
        return bool(re.search(r"(?i)[wj].*(?:m\W{0,3}[2²]|(?:/|per.)sq)", self.name))

    @property
    def price_scale(self) -> float | None:
        """The factor that makes this a price per kWh in whole currency, if it is a price."""
        if not (found := re.fullmatch(r"(?i)(.*(?:/|.per.)\s*)([km]?)whr?", self.name)):
            return None
        is_cents = re.match(r"(?i)\W*(c|ct|cents?|p|pence|¢|[oöø]re|rp)\s*(/|.per)", found[1])
        return {"": 1000, "k": 1, "m": 0.001}[found[2].lower()] / (100 if is_cents else 1)

    def per_kw(self, step_s: int) -> float:
        """Return the reading, in this unit, of one kW held for one step."""
        return 10.0 ** -_EXPONENT[self.name] * (step_s / 3600 if self.is_energy else 1)


def _spelt(text: str) -> str | None:
    if text.startswith("mW"):
        return None
    short = re.sub(r"[-. ·]", "", text.lower())
    for word in ("kilo", "mega", "giga", "watts", "watt", "hours", "hour", "hrs", "hr"):
        short = short.replace(word, word[0])
    return _BY_LOWER.get(short)


def unit_named(text: str) -> str:
    """Return the usual spelling of a unit that a user gave, or raise `ValueError`."""
    if unit := _spelt(text.strip()):
        return unit
    raise ValueError("must be W, kW or MW, or Wh, kWh or MWh for the energy of each interval")


def _unit_of(token: re.Match[str]) -> str:
    unit = _spelt(token["unit"])
    before = token.string[: token.start()]
    if unit is None:
        return token[0]
    if price := _PRICE.search(before):
        return price[0] + token[0]
    if not token["per"]:
        return unit
    per = re.sub(r"^\s*/\s*|^[ _]per[ _]", "", token["per"], flags=re.IGNORECASE)
    if per.lower() in ("h", "hr", "hour") and unit.endswith("h"):
        return unit[:-1]
    return unit if _PER_INTERVAL.fullmatch(per) else token[0]


def bare_unit(text: str) -> str | None:
    """Return the unit that is the whole of `text`, brackets aside."""
    text = re.sub(r"^in\s+", "", text.strip("()[]{} "))
    token = _TOKEN.search(text)
    if token and token.end() == len(text) and re.fullmatch(r"(\S*\s*/\s*)?", text[: token.start()]):
        return _unit_of(token)
    return text if _OTHER.fullmatch(text) else None


def unit_in(text: str, source: str) -> Unit | None:
    """Find the unit in a label, passing over ratings such as the 5 kW of "5 kW array"."""
    brackets = [inside.strip() for inside in _BRACKETS.findall(text)]
    # A lone letter in brackets may as well name a phase or a building.
    named = [unit for unit in map(bare_unit, brackets) if unit]
    if sure := [unit for unit in named if unit not in ("A", "C", "L", "a", "c", "l")]:
        return Unit(next((unit for unit in sure if unit in _EXPONENT), sure[0]), source)
    text = _CAMEL.sub("_", text.strip())
    for token in reversed(list(_TOKEN.finditer(text))):
        before, after = text[: token.start()], text[token.end() :]
        is_last = not after.strip(" .")
        after_number = bool(re.search(r"(?<![A-Za-z])\d\s+$", before))
        is_letter = len(token[0]) == 1 and not before.endswith(" in ")
        if is_last or not (after_number or is_letter):
            unit = _unit_of(token)
            return Unit(unit, source, is_guess=after_number and unit != "kW")
    return Unit(named[0], source) if named else None


def without_unit(label: str) -> str:
    return _TOKEN.sub("", _BRACKETS.sub("", label))


def unit_in_notes(notes: Iterable[str], column: str, *, is_alone: bool) -> Unit | None:
    """Find a column's unit in the text around its table.

    A note that names the column comes first, then one on all the values. For a table with one
    column of values, a title that holds a unit and no figure will do.
    """
    name = re.escape(column)
    of_column = re.compile(
        rf'(?:^\W*|[,;:{{"]\s*){name}"?(?:(?: units?)?\s*(?:[:=]|\bin\b|(?=[(\[]))|\s\s)(.*)', re.I
    )
    of_all = re.compile(
        r"\b(?:units?|uom|einheit|unités?|unidad|values?|data|werte|readings|prices)\b"
        r"(?: of measure\w*| are| is| given)*(?:\s+in\b|[\s:=\"]+)\s*([^\s,;\"]+)",
        re.IGNORECASE,
    )
    source, general, titles = "the text around the table", [], []
    for note in notes:
        if column and (found := of_column.search(note)):
            said = re.split(r'",|"}|, \w+(?::| in )', found[1])[0].strip(' "')
            if unit := bare_unit(said):
                return Unit(unit, source)
            if (described := unit_in(said, source)) and not described.is_guess:
                return described
        general += [unit for said in of_all.findall(note) if (unit := bare_unit(said.rstrip(".")))]
        if is_alone and not re.search(
            r"[)\]][\s:=]*[-\d]|\d\s*[kMG]?W|[Wh][\s:=]+\d+\b(?<!\d{4})", note
        ):
            titles.append(unit_in(note, source))
    if len(set(general)) == 1:
        return Unit(general[0], source)
    stated = {unit.name for unit in titles if unit and unit.is_power_or_energy}
    return Unit(stated.pop(), source, is_guess=True) if len(stated) == 1 else None
