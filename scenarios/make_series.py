"""Make the series of the shipped scenarios: `python scenarios/make_series.py` (needs pvlib).

The loads are synthetic, from a seeded model. PV is modelled with pvlib from the typical-year
weather that it ships (NREL's TMY3 for Greensboro, North Carolina, and for Sand Point, Alaska).
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

HERE = Path(__file__).parent
TIME = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")  # local standard time


def read_weather(file):
    path = Path(pvlib.__file__).parent / "data" / file
    return pvlib.iotools.read_tmy3(path, coerce_year=2023, map_variables=True)


def pv_kw(weather, site, rated_kwp, tilt):
    """Return the AC power of a south-facing array, by PVWatts with 14% losses."""
    # A TMY3 stamp ends its hour, so the sun is placed half an hour earlier.
    middle = weather.index - pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middle, site["latitude"], site["longitude"])
    sky = {name: weather[name].to_numpy() for name in ("dni", "ghi", "dhi")}
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    plane = pvlib.irradiance.get_total_irradiance(tilt, 180, zenith, azimuth, **sky)["poa_global"]
    air, wind = weather["temp_air"].to_numpy(), weather["wind_speed"].to_numpy()
    cell = pvlib.temperature.faiman(plane, air, wind)
    dc_kw = 0.86 * pvlib.pvsystem.pvwatts_dc(plane, cell, rated_kwp, -0.004)
    return pvlib.inverter.pvwatts(dc_kw, rated_kwp / 0.96)


def wandering(random, spread, memory):
    """Return a correlated factor around 1."""
    shocks = random.standard_normal(len(TIME)) * spread * np.sqrt(1 - memory**2)
    return np.exp(lfilter([1.0], [1.0, -memory], shocks))


def synthetic_load_kw(air_c, seed, *, mean_kw, heating, cooling, spread):
    """Return a load with morning and evening peaks, later weekends, weather and noise."""
    random, hour = np.random.default_rng(seed), TIME.hour.to_numpy() + 0.5

    def bump(centre, width):
        return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)

    morning = np.where(TIME.day_of_week >= 5, bump(9.5, 2.0), bump(7.5, 1.3))
    routine = 0.5 + 0.4 * morning + 0.25 * bump(13, 3) + 0.85 * bump(19.5, 2.2)
    felt_c = pd.Series(air_c).ewm(halflife=4).mean().to_numpy()
    weather = 1 + heating * np.maximum(14 - felt_c, 0) + cooling * np.maximum(felt_c - 22, 0)
    load = routine * weather * wandering(random, 0.08, 0.98) * wandering(random, spread, 0.4)
    return load * mean_kw / load.mean()


def clinic_load_kw(air_c, seed):
    """Return a load with opening hours on weekdays, air conditioning and noise."""
    random, hour = np.random.default_rng(seed), TIME.hour.to_numpy() + 0.5
    opening = np.exp(-(((hour - 13.5) / 5.5) ** 4)) * np.where(TIME.day_of_week < 5, 1, 0.3)
    cooling = 1 + 0.04 * np.maximum(pd.Series(air_c).ewm(halflife=3).mean().to_numpy() - 20, 0)
    load = (1 + 1.3 * opening) * cooling * wandering(random, 0.07, 0.7)
    return load * 25 / load.mean()


def write(name, load_kw, available_kw, digits):
    table = pd.DataFrame({"synthetic_load_kw": load_kw, "pv_kw": available_kw}, index=TIME)
    table.round(digits).to_csv(HERE / name / "series.csv", date_format="%Y-%m-%d %H:%M")


def main():
    weather, site = read_weather("723170TYA.CSV")
    air_c = weather["temp_air"].to_numpy()
    load_kw = synthetic_load_kw(air_c, 1, mean_kw=3.7, heating=0.02, cooling=0.05, spread=0.2)
    write("village", load_kw, pv_kw(weather, site, rated_kwp=17, tilt=30), digits=3)
    write("clinic", clinic_load_kw(air_c, 3), pv_kw(weather, site, rated_kwp=60, tilt=20), digits=2)

    weather, site = read_weather("703165TY.csv")
    air_c = weather["temp_air"].to_numpy()
    load_kw = synthetic_load_kw(air_c, 2, mean_kw=750, heating=0.04, cooling=0.0, spread=0.04)
    write("island", load_kw, pv_kw(weather, site, rated_kwp=3000, tilt=40), digits=1)


if __name__ == "__main__":
    main()
