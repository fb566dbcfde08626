"""The DP's parts against brute force, and what it declines."""

import numpy as np
import pytest
from builders import battery, genset, scenario

import gridwear
from gridwear.engines.dp import merit, modes, piecewise
from gridwear.simulation.day_ahead import prepare

GRID = np.linspace(0, 10, 201)


def random_function(random):
    """Breakpoints lie on GRID, so that brute force over it is exact; whole values make ties."""
    x = np.unique([0, 10, *random.choice(GRID, 12)])
    return np.column_stack([x, random.integers(-3, 4, len(x))])


@pytest.mark.parametrize("seed", range(25))
def test_operations_match_brute_force(seed):
    random = np.random.default_rng(seed)
    f, g = random_function(random), random_function(random)
    reach, slope = int(random.integers(1, 250)), float(random.integers(-2, 3))
    at_f, at_g = np.interp(GRID, *f.T), np.interp(GRID, *g.T)
    slid = [min((at_f + slope * (x - GRID))[max(0, i - reach) : i + 1]) for i, x in enumerate(GRID)]
    for found, expected in (
        (piecewise.slid(f, reach * 0.05, slope), slid),
        (piecewise.lower(f, g, 1.0), np.minimum(at_f, at_g + 1)),
        (piecewise.plus(f, g, -2.0), at_f - 2 * at_g),
    ):
        assert (found[0, 0], found[-1, 0]) == (0, 10)
        assert np.interp(GRID, *found.T) == pytest.approx(expected, abs=1e-9)


def layout(gensets):
    window = prepare(
        scenario([4] * 4, gensets=gensets, batteries=[battery(max_charge_kw=2)]), 0
    ).window
    groups = modes.group_gensets(window.plant.gensets, window.state)
    return window, modes.build_modes(groups, modes.shapes_of(window.plant.gensets, groups))


def test_six_equal_gensets_are_counted():
    _, tables = layout([genset(name=f"g{n}", capital_cost=9000 + n) for n in range(6)])
    assert tables.counts.ravel().tolist() == [0, 1, 2, 3, 4, 5, 6]


def test_modes_with_needless_gensets_are_dropped():
    window, tables = layout(
        [genset(name=f"g{n}", rated_kw=7 + n, start_cost=0.5) for n in range(6)]
    )
    contends = np.ones(64, bool)
    # Uncompiled, fields are attributes only of a recarray.
    gensets, batteries = (part.view(np.recarray) for part in window.plant[1:3])
    plant = window.plant._replace(gensets=gensets, batteries=batteries)
    merit.mark_contenders(plant, tables, window.steps.view(np.recarray)[0], contends)
    assert contends[:2].all()
    assert tables.counts[contends].sum(axis=1).max() == 1


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"batteries": [battery(), battery(name="second")]}, "2 batteries"),
        ({"gensets": [genset(ramp_kw_per_h=9)]}, "ramp"),
        (
            {"gensets": [genset(name=f"g{n}", rated_kw=5 + n, min_up_h=4) for n in range(5)]},
            "too many modes",
        ),
    ],
)
def test_it_refuses_where_it_is_not_exact(keys, reason):
    with pytest.raises(gridwear.InputError, match=reason):
        gridwear.dispatch(scenario([4] * 4, **keys), engine="dp")


def test_a_ramp_that_cannot_bind_is_no_obstacle():
    result = gridwear.dispatch(
        scenario([4], gensets=[genset(ramp_kw_per_h=10)], batteries=[]), engine="dp"
    )
    assert result.objective == pytest.approx(1 + 0.5 + 4 * 0.25)
