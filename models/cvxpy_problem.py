"""Ownership prices in cvxpy, which needs no plugin: they are two more terms of the objective.

The plant is that of `unit_commitment.py`. Needs cvxpy; the series are synthetic.
"""

import cvxpy as cp
from unit_commitment import HOURS, LOAD_KW, PV_KW, make_tracker

STEP_H = 1


def main():
    prices = make_tracker().prices
    running = cp.Variable(len(HOURS), boolean=True)
    diesel, pv, p_in, p_out, energy = (cp.Variable(len(HOURS), nonneg=True) for _ in range(5))
    before = cp.hstack([energy[-1:], energy[:-1]])  # the day is a loop
    rules = [
        diesel + pv + p_out == p_in + LOAD_KW,
        diesel <= 10 * running,
        diesel >= 3 * running,
        pv <= PV_KW,
        p_in <= 8,
        p_out <= 8,
        energy >= 4.8,
        energy <= 24,
        energy == before + STEP_H * (0.92 * p_in - p_out / 0.92),
    ]
    fuel = 0.8 * running + 0.25 * diesel
    ownership = prices["diesel"].per_h * running + prices["battery"].per_bus_kwh * p_out
    problem = cp.Problem(cp.Minimize(STEP_H * cp.sum(fuel + ownership)), rules)
    problem.solve(solver=cp.HIGHS)
    print(f"the day costs {problem.value:.2f}, ownership included")
    return problem.value


if __name__ == "__main__":
    main()
