"""SOS programs of the sizes that papers report, with and without their check, and a sweep over a parameter.

    python benchmarks/sos_programs.py FAMILY SIZE [--seeds COUNT] [--certify]
    python benchmarks/sos_programs.py sweep COUNT [--drake]

The families are those of `tools/programs.py`, which lies beside the folder that SOSSPARSE_PROBLEMS names. Times are CPU
seconds with default options, and leave out reading the program. The memory is the peak of the whole process.

The sweep seeks the greatest level of one Lyapunov function of Van der Pol's system, for dampings from 0.8 to 1.4,
without the check. With --drake, Drake builds and solves the same programs with Clarabel.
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


def run_family(name, size, seeds, certify):
    sys.path.append(str(Path(os.environ["SOSSPARSE_PROBLEMS"]).parent / "tools"))
    import programs

    sweep([1.0])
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
    else:
        run_family(given.family, given.size, given.seeds, given.certify)
