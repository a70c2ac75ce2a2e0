"""Steer s' = s^2 - u from s = 1 at least cost, in 100 Euler steps (after Coleman and Liao, 1995)."""

import numpy as np
import sympy as sp
from scipy.optimize import minimize

import sossparse as sos

STEPS = 100
s, u = sp.symbols(f"s:{STEPS + 1}"), sp.symbols(f"u:{STEPS}")
dynamics = [sp.Eq(s[k + 1], s[k] + (s[k] ** 2 - u[k]) / STEPS) for k in range(STEPS)]
result = sos.minimize(sp.Add(*(v**2 for v in s[:-1] + u)) / STEPS, [sp.Eq(s[0], 1), *dynamics])
print(result)


def simulated_cost(controls):
    state, cost = 1.0, 0.0
    for control in controls:
        state, cost = state + (state**2 - control) / STEPS, cost + (state**2 + control**2) / STEPS
    return cost


# Shooting finds a local minimum; the bound shows that it is the global one.
assert result.status == "optimal"
assert abs(minimize(simulated_cost, np.ones(STEPS)).fun - result.bound) < 1e-5
