import pytest

from gridwear.ownership import BatteryCosts, Finance, GensetCosts


def _maker(kind, **defaults):
    return lambda **keys: kind(**defaults | keys)


@pytest.fixture(scope="session")
def finance():
    """Makes the paper's Table I rates over 20 years."""
    return _maker(Finance, interest_rate=0.035, inflation_rate=0.015)


@pytest.fixture(scope="session")
def genset():
    """Makes the paper's genset."""
    return _maker(GensetCosts, name="diesel", capital_cost=6750, life_h=20000, annual_h=5000)


@pytest.fixture(scope="session")
def battery():
    """Makes a 24 kWh battery with a charge life of 600000 A.h; 4.8 kW is 100 A."""
    return _maker(
        BatteryCosts,
        name="bank",
        capital_cost=4800,
        capacity_ah=500,
        voltage_v=48,
        rated_cycles=1500,
        rated_depth=0.8,
        annual_ah=100_000,
    )
