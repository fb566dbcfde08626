"""What recent days say about the coming ones: a Markov chain of net load and grid outages.

At each time of day the net load is in one of a few *classes*, from low to high. With a forecast,
the classes hold what the forecast did not explain. Where the grid has failed, every class exists
twice: with the grid up, and with it down.
"""

from functools import cache
from math import comb
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Ints, Records

CLASSES = 7
# Days that spread by less than this share of the net load need only one class.
_ALIKE = 0.02
_DAYS_TO_JUDGE_A_FORECAST = 3
_MEMORY_H = 2

PAST = np.dtype(
    [
        ("net_kw", "f8"),  # load less renewables
        ("renewable_kw", "f8"),
        ("dc_renewable_kw", "f8"),
        ("reserve_kw", "f8"),  # capacity asked for above the load
        ("max_import_kw", "f8"),
        ("max_export_kw", "f8"),
        ("forecast_kw", "f8"),  # of the net load; NaN where there was none
    ]
)


class Chain(NamedTuple):
    """By time of day, counted in steps."""

    classes: Records  # [time, class] of PAST; `net_kw` is without the forecast's part
    chances: Floats  # [time, class, class in the next step]
    trust: float  # the share of a forecast that is added to `net_kw`
    grid_states: int  # 2 where the second half of the classes has the grid down

    def expected(self, known: Records, forecast_kw: Floats, time: int) -> tuple[Records, Floats]:
        """Return [step, class] as engines read steps, and the chances after each step.

        `known` holds the prices and the gensets' availability; its first step is at `time`.
        """
        times = (time + np.arange(len(known))) % len(self.classes)
        own = self.classes[times]
        net_kw = own["net_kw"] + self.trust * forecast_kw[:, None]
        steps = known[:, None].repeat(own.shape[1], axis=1)
        steps["renewable_kw"] = np.maximum(own["renewable_kw"], -net_kw)
        steps["load_kw"] = net_kw + steps["renewable_kw"]
        steps["dc_renewable_kw"] = own["dc_renewable_kw"]
        steps["required_kw"] = np.where(own["reserve_kw"], steps["load_kw"] + own["reserve_kw"], 0)
        for limit in ("max_import_kw", "max_export_kw"):
            steps[limit] = own[limit]
        return steps, self.chances[times]


@cache
def _class_weights(days: int, classes: int) -> Floats:
    """Return [class, rank]: the weight of each sorted day in each class's mean.

    The classes have binomial shares, so the outermost ones are narrow and keep the extremes.
    """
    shares = np.array([comb(classes - 1, k) for k in range(classes)]) / 2 ** (classes - 1)
    edges = np.concatenate(([0.0], shares.cumsum()))[:, None]
    below = np.clip(edges * days - np.arange(days), 0.0, 1.0)
    return np.diff(below, axis=0) / (shares[:, None] * days)


@cache
def _normal_scores(days: int) -> Floats:
    return np.array([NormalDist().inv_cdf((rank + 0.5) / days) for rank in range(days)])


def _ranks(values: Floats) -> Ints:
    """Return each day's rank at each time of day. Equals share their middle rank."""
    order, times = values.argsort(axis=0), np.arange(values.shape[1])
    rises, places = np.diff(values[order, times], axis=0) > 0, np.arange(len(values))[:, None]
    first, last = np.zeros_like(order), np.full_like(order, len(values) - 1)
    first[1:] = np.maximum.accumulate(np.where(rises, places[1:], 0))
    last[:-1] = np.minimum.accumulate(np.where(rises, places[:-1], last[:-1])[::-1])[::-1]
    ranks = np.empty_like(order)
    ranks[order, times] = (first + last) // 2
    return ranks


def _correlations(net_kw: Floats) -> Floats:
    """Return each time's correlation with the next step, in normal scores.

    It is the root of the correlation over two hours. From one short step to the next, quick noise
    would hide the slow changes of weather and use, and those are what a battery must prepare for.
    """
    lag = max(1, round(net_kw.shape[1] * _MEMORY_H / 24))
    scores = _normal_scores(len(net_kw))[_ranks(net_kw)]
    scores -= scores.mean(axis=0)
    after = np.append(scores.ravel()[lag:], np.zeros(lag)).reshape(scores.shape)
    spread = np.sqrt((scores**2).sum(axis=0) * (after**2).sum(axis=0))
    over_lag = (scores * after).sum(axis=0) / np.maximum(spread, 1e-9)
    spanning = over_lag[np.arange(len(over_lag))[:, None] - np.arange(lag)].mean(axis=1)
    return spanning.clip(0.0, 1.0) ** (1 / lag)


@cache
def _rouwenhorst_terms(classes: int) -> Floats:
    """Return [flips, class, next class]: the ways to get there by flipping so many of the bits."""
    bits = classes - 1
    terms = np.zeros((classes, classes, classes))
    for high in range(classes):
        for fall in range(high + 1):
            for rise in range(bits - high + 1):
                ways = comb(high, fall) * comb(bits - high, rise)
                terms[fall + rise, high, high - fall + rise] += ways
    return terms


def _class_chances(correlations: Floats, classes: int) -> Floats:
    """Link the classes by Rouwenhorst's method, which keeps even a correlation near 1.

    A class is a count of set bits, and each bit flips with the chance (1 − correlation) / 2.
    """
    flip, flips = (1 - correlations[:, None]) / 2, np.arange(classes)
    return np.tensordot(flip**flips * (1 - flip) ** flips[::-1], _rouwenhorst_terms(classes), 1)


def _rate(events: Flags, trials: Flags) -> Floats:
    """Return the chance of an event at each time of day.

    Events that keep to the clock get each time's own rate; scattered ones get the day's mean rate.
    The weight between the two is the intraclass correlation of a beta-binomial model.
    """
    hits, counts = (events & trials).sum(axis=0), trials.sum(axis=0)
    mean = hits.sum() / max(counts.sum(), 1)
    own, times = hits / np.maximum(counts, 1), np.count_nonzero(counts)
    scatter = (counts * (own - mean) ** 2).sum() / max(mean * (1 - mean), 1e-12)
    regular = np.clip((scatter - times + 1) / max(counts.sum() - times, 1), 0.0, 1.0)
    weight = counts * regular / (1 + np.maximum(counts - 1, 0) * regular)
    return mean + weight * (own - mean)


def _grid_chances(down: Flags) -> Floats:
    """Return [time, up or down, up or down in the next step]."""
    down_next = np.roll(down.ravel(), -1).reshape(down.shape)
    fails, stays_down = _rate(down_next, ~down), _rate(down_next, down)
    return np.array([[1 - fails, fails], [1 - stays_down, stays_down]]).transpose(2, 0, 1)


def _mean_where(values: Floats, chosen: Flags) -> Floats:
    """Return each time's mean over the chosen days; where there is none, that of all times."""
    if (values == values[0]).all():
        return values[0]
    counts = chosen.sum(axis=0)
    means = (values * chosen).sum(axis=0) / np.maximum(counts, 1)
    return np.where(counts, means, values[chosen].mean())


def _trust(days: Records) -> float:
    """Return how much of a forecast's departure from the usual day came true, from 0 to 1."""
    if len(days) < _DAYS_TO_JUDGE_A_FORECAST:
        return 1.0
    forecast, actual = (days[key] - days[key].mean(axis=0) for key in ("forecast_kw", "net_kw"))
    variation = (forecast**2).sum()
    if variation <= 1e-18 * (days["forecast_kw"] ** 2).sum():
        return 1.0
    return float(np.clip((forecast * actual).sum() / variation, 0.0, 1.0))


def fit_chain(days: Records, *, use_forecast: bool) -> Chain:
    """Fit the chain to [day, time] of `PAST`."""
    trust = _trust(days) if use_forecast else 0.0
    net_kw = days["net_kw"] - trust * days["forecast_kw"] if use_forecast else days["net_kw"]
    count = CLASSES if net_kw.std(axis=0).max() > _ALIKE * abs(days["net_kw"]).mean() else 1
    order, weights = net_kw.argsort(axis=0, kind="stable"), _class_weights(len(days), count)
    down = days["max_import_kw"] == 0
    grid_states = [~down, down] if down.any() and not down.all() else [np.ones_like(down)]
    classes = np.zeros((days.shape[1], len(grid_states), count), PAST)
    others = [key for key in ("renewable_kw", "dc_renewable_kw", "reserve_kw") if days[key].any()]
    powers = {"net_kw": net_kw} | {key: days[key] for key in others}
    for key, values in powers.items():
        classes[key] = (weights @ values[order, np.arange(days.shape[1])]).T[:, None]
    for key in ("max_import_kw", "max_export_kw"):
        for state, chosen in enumerate(grid_states):
            classes[key][:, state] = _mean_where(days[key], chosen)[:, None]
    chances = _class_chances(_correlations(net_kw), count)
    if len(grid_states) == 2:
        both = np.einsum("tab,tij->taibj", _grid_chances(down), chances)
        chances = both.reshape(len(both), 2 * count, 2 * count)
    return Chain(classes.reshape(len(classes), -1), chances, trust, len(grid_states))
