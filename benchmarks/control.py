"""Measures, convex fits and the functions of `sossparse.control`, against published values and simulations.

    python benchmarks/control.py published | regions | cart-pole | fit
    python benchmarks/control.py simulated [--first SEED] [--count COUNT]

Times are CPU seconds with default options, and include the exact certificates. `simulated` draws systems of two to four
states, seeks a region of attraction and a barrier for each, and holds what was proved against trajectories from SciPy.
"""

import argparse
import itertools
import resource
import time
from collections import Counter

import numpy as np
import scipy.linalg
import sympy as sp
from scipy.integrate import solve_ivp

import sossparse as sos
from sossparse import control

t, x, y, z = sp.symbols("t x y z")
VAN_DER_POL = {x: -y, y: x + (x**2 - 1) * y}


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def monomials(variables, degree):
    groups = (itertools.combinations_with_replacement(variables, k) for k in range(degree + 1))
    return [sp.Mul(*factors) for group in groups for factors in group]


def rate(function, flow):
    return sp.Add(*(function.diff(state) * own for state, own in flow.items()))


def peak():
    """The least y that a trajectory reaches, by occupation measures (Miller, Henrion and Sznaier)."""
    program, flow = sos.MomentProgram(), {t: 1, x: y, y: -x - y + x**3 / 3}
    box = [t * (5 - t) >= 0, x**2 <= 6.25, y**2 <= 6.25]
    start = program.measure([x, y], [(x - 1.5) ** 2 + y**2 <= 0.16])
    path, end = program.measure([t, x, y], box), program.measure([t, x, y], box)
    program.add_constraint(sp.Eq(start.integral(1), 1))
    for v in monomials([t, x, y], 8):
        program.add_constraint(sp.Eq(end.integral(v), start.integral(v.subs(t, 0)) + path.integral(rate(v, flow))))
    program.minimize(end.integral(y))
    return program.solve().certify().bound


def invariant_set():
    """A bound on the volume of the largest invariant set in the cube (Korda, Henrion and Jones), at order 3."""
    quarter, cube = sp.Rational(1, 4), [v**2 <= 1 for v in (x, y, z)]
    flow = {x: (x**2 + y**2 - quarter) * x, y: (y**2 + z**2 - quarter) * y, z: (y**2 + z**2 - quarter) * z}
    program = sos.SOSProgram()
    v, w = program.polynomial([x, y, z], 4), program.polynomial([x, y, z], 6)
    for expression in (v - rate(v, flow), w, w - v - 1):
        program.add_nonnegative(expression, cube, order=3)
    program.minimize(sos.box_integral(w, dict.fromkeys(flow, (-1, 1))))
    return program.solve().certify().value


def disc(with_stokes):
    """A bound on the area of a disc of radius 1/2 within the unit disc (Tacchi, Lasserre and Henrion), at degree 16."""
    program, inside = sos.MomentProgram(), sp.Rational(1, 4) - (x - sp.S.Half) ** 2 - y**2
    part, rest = program.measure([x, y], [inside >= 0]), program.measure([x, y], [x**2 + y**2 <= 1])
    for m in monomials([x, y], 16):
        program.add_constraint(sp.Eq(part.integral(m) + rest.integral(m), sos.ball_integral(m, [x, y])))
    for m, v in itertools.product(monomials([x, y], 15), [x, y]) if with_stokes else ():
        program.add_constraint(sp.Eq(part.integral((inside * m).diff(v)), 0))
    program.maximize(part.integral(1))
    return program.solve(order=8).certify().bound


def published():
    for name, known, call in (
        ("Van der Pol's level", 2.3045, lambda: control.region_of_attraction(VAN_DER_POL).level),
        ("the least y", -0.5734, peak),
        ("the invariant set", 3.437648, invariant_set),
        ("the disc", 1.16, lambda: disc(False)),
        ("the disc, with Stokes", 0.787, lambda: disc(True)),
    ):
        value, seconds = timed(call)
        print(f"{name:24} {float(value):<12.7g} published {known:<10} {seconds:.1f} s", flush=True)


def uniform_in(region, count, generator):
    """Points that are uniform in a region, and its volume, by sampling a box that is widened until it holds it."""
    states, centre = list(region.flow), np.array([float(value) for value in region.equilibrium.values()])
    value = sp.lambdify([states], (region.lyapunov / region.level).evalf())
    curvature = np.array(sp.hessian(region.lyapunov / region.level, states).subs(region.equilibrium), float)
    axes = np.linalg.inv(np.linalg.cholesky(curvature / 2)).T
    while True:
        trials = generator.uniform(-1, 1, (len(states), count))
        inside = trials[:, value(centre[:, None] + axes @ trials) <= 1]
        reach = abs(inside).max(axis=1, initial=0.05)
        if reach.max() < 0.95 and reach.min() > 0.5:
            return centre[:, None] + axes @ inside, abs(np.linalg.det(2 * axes)) * inside.shape[1] / count
        axes = axes * np.where(reach < 0.95, reach / 0.8, 1.5)


def trajectories(flow, starts, duration):
    """The states at 200 times, by start. All starts are integrated together."""
    rates = sp.lambdify([list(flow)], list(flow.values()))

    def moved(_, flat):
        return np.ravel([own + 0 * flat[: starts.shape[1]] for own in rates(flat.reshape(starts.shape))])

    times = np.linspace(0, duration, 200)
    return solve_ivp(moved, (0, duration), starts.ravel(), t_eval=times, rtol=1e-8, atol=1e-10).y.reshape(
        *starts.shape, -1
    )


def is_attracted(region, generator, duration):
    """Whether V falls all along trajectories from the region's rim, and halves."""
    points, value = uniform_in(region, 50_000, generator)[0], sp.lambdify([list(region.flow)], region.lyapunov.evalf())
    values = value(trajectories(region.flow, points[:, np.argsort(value(points))[-40:]], duration)) / float(
        region.level
    )
    return values.shape[1] == 200 and (np.diff(values) < 1e-7).all() and (values[:, -1] < 0.5).all()


def chain(count):
    """Damped oscillators with softening springs, each tied to its neighbours."""
    q, p, flow = sp.symbols(f"q:{count}"), sp.symbols(f"p:{count}"), {}
    for k in range(count):
        pull = sum(q[j] - q[k] for j in (k - 1, k + 1) if 0 <= j < count)
        flow |= {q[k]: p[k], p[k]: -q[k] + q[k] ** 3 - p[k] / 2 + pull / 4}
    return flow


def regions():
    for degree in (2, 4, 6):
        region, seconds = timed(control.region_of_attraction, VAN_DER_POL, degree)
        area = uniform_in(region, 2_000_000, np.random.default_rng(0))[1]
        print(
            f"Van der Pol, degree {degree}: the area {area:.2f}, {area / 13.72:.0%} of the true one, in {seconds:.1f} s"
        )
    region, seconds = timed(control.region_of_attraction, chain(50))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"50 oscillators: the level {float(region.level):.3g} in {seconds:.1f} s and {memory} MB")


def cart_pole():
    """A cart of 10 kg with a pole of 1 kg and 0.5 m, held upright by the linear quadratic regulator."""
    angle, speed, turning, force = sp.symbols("theta v omega u")
    s, c, states = sp.sin(angle), sp.cos(angle), [x, angle, speed, turning]
    pushed = (force + s * (turning**2 / 2 + 9.81 * c)) / (10 + s**2)
    turned = 2 * (-force * c - turning**2 * c * s / 2 - 11 * 9.81 * s) / (10 + s**2)
    rates, top = sp.Matrix([speed, turning, pushed, turned]), {x: 0, angle: sp.pi, speed: 0, turning: 0}
    A, B = (np.array(own.subs(top).subs(force, 0), float) for own in (rates.jacobian(states), rates.diff(force)))
    [gains] = B.T @ scipy.linalg.solve_continuous_are(A, B, np.diag([10.0, 10, 1, 1]), np.eye(1))
    flow = dict(zip(states, rates.subs(force, -sum(k * (v - top[v]) for k, v in zip(gains, states)))))
    for degree in (2, 4):
        region, seconds = timed(control.region_of_attraction, flow, degree, equilibrium=top)
        volume = uniform_in(region, 2_000_000, generator := np.random.default_rng(0))[1]
        print(
            f"degree {degree}: the volume {volume:.4g} in {seconds:.0f} s; holds: {is_attracted(region, generator, 60)}"
        )


def convex_fit(variables):
    generator = np.random.default_rng(0)
    data = {v: generator.uniform(-1, 1, 5000) for v in variables}
    data[t] = np.exp(sum(data.values())) + generator.normal(size=5000) / 10
    program = sos.SOSProgram()
    p = program.polynomial(variables, 4)
    program.add_sos_matrix(sp.hessian(p, variables))
    program.minimize(sos.squared_error(p - t, data))
    return program.solve()


def fit():
    convex_fit([x])
    for variables in ([x], [x, y], [x, y, z]):
        result, seconds = timed(convex_fit, variables)
        print(f"{len(variables)} variables: {result.status} {result.value:.6g} in {seconds:.2f} s")


def random_flow(seed):
    """A stable linear part in floats, and a nonlinear term in each rate: a monomial, a sine or a quotient."""
    generator = np.random.default_rng(seed)
    states = sp.symbols(f"x:{2 + seed % 3}")
    matrix = generator.normal(size=(len(states),) * 2)
    matrix -= (np.linalg.eigvals(matrix).real.max() + generator.uniform(0.3, 1)) * np.eye(len(states))
    terms = [generator.normal() * sp.Mul(*generator.choice(states, generator.integers(2, 4))) for _ in states]
    if seed % 5 == 3:
        terms[-1] = generator.normal() * (sp.sin(states[0]) - states[0])
    if seed % 5 == 4:
        terms[-1] /= 1 + states[0] ** 2
    return dict(zip(states, sp.Matrix(matrix) * sp.Matrix(states) + sp.Matrix(terms))), generator


def barrier_holds(flow, generator, limit):
    """Whether no trajectory from a small ball reaches another within a box, after a barrier has said so."""
    states, size = sp.Matrix(list(flow)), len(flow)
    first, second = (own / np.linalg.norm(own) * r for own, r in zip(generator.normal(size=(2, size)), (0.4, 1.0)))
    balls = [sum((states - sp.Matrix(own.round(2))).applyfunc(lambda d: d**2)) <= 0.04 for own in (first, second)]
    found = control.barrier(flow, *balls, [v**2 <= 2.25 for v in states], time_limit=limit)
    directions = generator.normal(size=(size, 20))
    value = sp.lambdify([list(flow)], found.function.evalf())
    rates = sp.lambdify([list(flow)], list(flow.values()))

    def leaves(_, state):
        return 1.5 - abs(state).max()

    leaves.terminal = True
    starts = first.round(2)[:, None] + 0.2 * directions / np.linalg.norm(directions, axis=0)
    paths = [solve_ivp(lambda _, s: rates(s), (0, 20), s, events=leaves, rtol=1e-8, max_step=0.1).y for s in starts.T]
    return all(value(path).max() < 0 and np.linalg.norm(path.T - second.round(2), axis=1).min() > 0.2 for path in paths)


def simulated(first, count, limit):
    tally = Counter()
    for seed in range(first, first + count):
        flow, generator = random_flow(seed)
        degree = 4 if len(flow) == 2 and seed % 2 else 2

        def region_holds(flow=flow, generator=generator, degree=degree):
            return is_attracted(control.region_of_attraction(flow, degree, time_limit=limit), generator, 40)

        for name, holds in (
            ("region", region_holds),
            ("barrier", lambda f=flow, g=generator: barrier_holds(f, g, limit)),
        ):
            start = time.process_time()
            try:
                verdict = "holds" if holds() else "CONTRADICTED"
            except sos.CertificationError:
                verdict = "none"
            tally[name, verdict] += 1
            print(f"{seed} {name} {verdict} {time.process_time() - start:.1f}", flush=True)
    print(dict(tally))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    calls = {"published": published, "regions": regions, "cart-pole": cart_pole, "fit": fit}
    parser.add_argument("what", choices=[*calls, "simulated"])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--time-limit", type=float, default=10.0)
    given = parser.parse_args()
    calls.get(given.what, lambda: simulated(given.first, given.count, given.time_limit))()
