"""SOS programs of the sizes that papers report, with and without their check, and a sweep over a parameter.

    python benchmarks/sos_programs.py FAMILY SIZE [--seeds COUNT] [--certify]
    python benchmarks/sos_programs.py sweep COUNT [--drake]
    python benchmarks/sos_programs.py drake SEED
    python benchmarks/sos_programs.py series DEGREE [--seeds COUNT]

The families are those of `tools/programs.py`, which lies beside the folder that SOSSPARSE_PROBLEMS names. Times are CPU
seconds with default options, and leave out reading the program. The memory is the peak of the whole process.

The sweep seeks the greatest level of one Lyapunov function of Van der Pol's system, for dampings from 0.8 to 1.4,
without the check. With --drake, Drake builds and solves the same programs with Clarabel.

`drake` times five programs here, reading included, and with the quicker of Drake's two free solvers. `series` minimizes
a random Chebyshev series on [-1, 1], and compares that with its least value at the zeros of its derivative.
"""

import argparse
import os
import resource
import sys
import time
from pathlib import Path

import numpy as np
import sympy as sp

x, y = sp.symbols("x y")


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def level_condition(x, y, damping, level, multiplier):
    """Parrilo's condition that V falls wherever it is below the level."""
    V = 1.5 * x**2 - x * y + y**2
    rate = -(3 * x - y) * y + (2 * y - x) * (x + damping * (x**2 - 1) * y)
    return (x**2 + y**2) * (V - level) + multiplier * rate


def sweep(dampings):
    import sossparse as sos

    program = sos.SOSProgram()
    damping, level = program.parameter(), program.scalar()
    program.add_sos(level_condition(x, y, damping, level, program.polynomial([x, y], 2)))
    program.maximize(level)
    return [program.solve(parameters={damping: value}, check=False).value for value in dampings]


def sweep_by_drake(dampings):
    from pydrake import solvers, symbolic

    levels = []
    for damping in dampings:
        program = solvers.MathematicalProgram()
        states, [level] = program.NewIndeterminates(2), program.NewContinuousVariables(1)
        multiplier = program.NewFreePolynomial(symbolic.Variables(states), 2).ToExpression()
        program.AddSosConstraint(level_condition(*states, damping, level, multiplier))
        program.AddLinearCost(-level)
        levels.append(-solvers.ClarabelSolver().Solve(program).get_optimal_cost())
    return levels


def families():
    sys.path.append(str(Path(os.environ["SOSSPARSE_PROBLEMS"]).parent / "tools"))
    import programs

    sweep([1.0])
    return programs


def against_drake(seed):
    programs, ratios = families(), []
    print("program        checked  unchecked  Drake")
    for name, size in (("level", 4), ("lorenz", 8), ("volume", 12), ("volume", 16), ("attraction", 6)):
        stated = programs.FAMILIES[name](size, np.random.default_rng(seed))
        program, reading = timed(programs.for_sossparse, stated)
        (result, checked), (_, unchecked) = (timed(program[0].solve, check=check) for check in (True, False))
        drake = min(programs.by_drake(stated, solver)[2] for solver in ("clarabel", "csdp"))
        ratios.append([(reading + checked) / drake, (reading + unchecked) / drake])
        times = f"{reading + checked:<8.2f} {reading + unchecked:<10.2f} {drake:<7.2f}"
        print(f"{name:10} {size:<3} {times} {result.status}", flush=True)
    print("geometric mean of the ratios: {:.3f} checked, {:.3f} unchecked".format(*np.exp(np.log(ratios).mean(axis=0))))


def run_series(degree, seeds):
    import sossparse as sos

    for seed in range(seeds):
        series = np.polynomial.Chebyshev(np.random.default_rng(seed).normal(size=degree + 1).round(4))
        objective = sp.Add(*(sp.Rational(str(c)) * sp.chebyshevt(k, x) for k, c in enumerate(series.coef)))
        result, solving = timed(sos.minimize, objective, bounds={x: (-1, 1)})
        least = series(np.clip([-1, 1, *series.deriv().roots().real], -1, 1)).min()
        print(f"{result.status} {result.bound:.8g} for {least:.8g} in {solving:.2f} + {timed(result.certify)[1]:.2f} s")


def run_family(name, size, seeds, certify):
    programs = families()
    print("seed  status      value         known         checked  unchecked  certify  megabytes")
    for seed in range(seeds):
        stated = programs.FAMILIES[name](size, np.random.default_rng(seed))
        program = programs.for_sossparse(stated)[0]
        result, checked = timed(program.solve)
        unchecked = timed(program.solve, check=False)[1]
        certifying = f"{timed(result.certify)[1]:.2f}" if certify else "-"
        value, known = ("-" if number is None else f"{number:.8g}" for number in (result.value, stated.known))
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        times = f"{checked:<8.2f} {unchecked:<10.2f} {certifying:8}"
        print(f"{seed:<5} {result.status:11} {value:13} {known:13} {times} {memory}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("family")
    parser.add_argument("size", type=int)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--certify", action="store_true")
    parser.add_argument("--drake", action="store_true")
    given = parser.parse_args()
    if given.family == "sweep":
        method = sweep_by_drake if given.drake else sweep
        method([1.0])
        levels, seconds = timed(method, np.linspace(0.8, 1.4, given.size).tolist())
        print(f"{given.size} values in {seconds:.2f} s; the level goes from {levels[0]:.6f} to {levels[-1]:.6f}")
    elif given.family == "drake":
        against_drake(given.size)
    elif given.family == "series":
        run_series(given.size, given.seeds)
    else:
        run_family(given.family, given.size, given.seeds, given.certify)
