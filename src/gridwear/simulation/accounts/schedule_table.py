"""A schedule as the table that users see."""

import numpy as np

from gridwear.engines.arrays import Floats
from gridwear.engines.window import Schedule
from gridwear.scenario import Scenario, columns


def schedule_columns(
    scenario: Scenario, powers_kw: Floats, schedule: Schedule, soc: Floats, shortfall_kw: Floats
) -> dict[str, np.ndarray]:
    """Return the steps by column. Spilled power is curtailed first, and dumped for the rest."""
    ac_kw = powers_kw[:, 1:][:, [own.bus == "ac" for own in scenario.renewables]].sum(axis=1)
    curtailed_kw = np.minimum(schedule.spilled_kw, ac_kw + schedule.dc_spilled_kw)
    dumped_kw = schedule.spilled_kw - curtailed_kw
    dumped_kw[dumped_kw < 1e-12 * schedule.spilled_kw] = 0.0
    bus = powers_kw[:, 0], schedule.unserved_kw, curtailed_kw, dumped_kw
    table = dict(zip(columns.BUS, (*bus, schedule.import_kw, schedule.export_kw), strict=True))
    for kind, values in (
        ("renewables", [powers_kw[:, 1:]]),
        ("gensets", [schedule.genset_kw, schedule.genset_on.astype(np.int64)]),
        ("batteries", [schedule.charge_kw, schedule.discharge_kw, soc]),
    ):
        for number, asset in enumerate(getattr(scenario, kind)):
            for column, value in zip(columns.columns_of(kind, asset.name), values, strict=True):
                table[column] = value[:, number]
    if scenario.inverter:
        table |= zip(
            columns.INVERTER, (schedule.inverter_kw, schedule.inverter_loss_kw), strict=True
        )
    if scenario.reserve:
        table[columns.RESERVE] = shortfall_kw
    return table
