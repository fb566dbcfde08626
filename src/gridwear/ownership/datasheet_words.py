"""Which key takes a figure that a datasheet or a quotation calls something else."""

import re
from collections.abc import Collection

# Likely names, the key that takes the figure, and how to convert it.
_WORDS = (
    (r".*kva", "rated_kw", ", which is kVA times the power factor (often 0.8)"),
    (r"(rated_|prime_)?power(_kw)?", "rated_kw", ""),
    (r"fuel(_curve|_consumption)?|.*gal.*", "fuel_l_per_h", ", as rows of [load ratio, L/h]"),
    (r".*(overhaul|hours).*", "life_h", " for the running hours that one unit lasts"),
    (r"(purchase_)?(price|cost)|capex|.*cost_per_kwh?", "capital_cost", ", for the whole asset"),
    (r"usable.*", "capacity_kwh", " for the nominal energy, and min_soc for the part not used"),
    (r"(nominal_)?(energy|capacity)(_kwh)?|kwh", "capacity_kwh", ", or capacity_ah and voltage_v"),
    (r"(rated_|max_)?power(_kw)?|c_rate", "max_charge_kw", " and max_discharge_kw, in kW"),
    (r"efficiency|rte", "round_trip_efficiency", ", as a fraction"),
    (r"cycles|cycle_life|cycles_to.*", "rated_cycles", "; for 'to 80%' add capacity_fade = 0.2"),
    (r"(max_)?(dod|depth(_of_discharge)?)", "rated_depth", " for the cycle test, and min_soc"),
    (r"warranty.*|life(time)?(_years)?", "calendar_life_years", ", its age when it is replaced"),
)


def key_for(word: str, keys: Collection[str]) -> str | None:
    """Return the advice for an unknown key, if it stands for one of `keys`."""
    for pattern, key, how in _WORDS:
        if key in keys and re.fullmatch(pattern, word.lower()):
            return f"use {key}{how}"
    return None
