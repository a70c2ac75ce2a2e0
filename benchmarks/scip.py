"""sossparse beside SCIP, model by model in one run, with one thread each. It needs the extra "benchmark".

    python benchmarks/scip.py FOLDER [NAME ...] [--time-limit SECONDS] [--certify]

SCIP gets the expanded problem that `read` returns, and the same relative gap of 1e-6. For SCIP, *closed* is its own
status; ours is judged as in corpus.py. The median is over the models that both close, and nodes a second over those
on which the solver took at least 100 nodes.
"""

import argparse
import operator
import statistics
import sys
from collections import Counter
from functools import reduce
from pathlib import Path

import pyscipopt
import sympy as sp
from corpus import measure, references, warm_up

import sossparse as sos

FUNCTIONS = {
    sp.exp: pyscipopt.exp,
    sp.log: pyscipopt.log,
    sp.sin: pyscipopt.sin,
    sp.cos: pyscipopt.cos,
    sp.Abs: abs,
    sp.tanh: lambda u: 1 - 2 / (pyscipopt.exp(2 * u) + 1),
    sp.Max: lambda *parts: reduce(lambda a, b: (a + b + abs(a - b)) / 2, parts),
    sp.Add: lambda *parts: reduce(operator.add, parts),
    sp.Mul: lambda *parts: reduce(operator.mul, parts),
}


def for_scip(expression, variables):
    """Raises KeyError for a function that SCIP lacks."""
    if expression.is_number:
        return float(expression)
    if expression.is_Symbol:
        return variables[expression]
    parts = [for_scip(part, variables) for part in expression.args]
    if not expression.is_Pow:
        return FUNCTIONS[expression.func](*parts)
    if expression.exp.is_number:
        return parts[0] ** (int(parts[1]) if expression.exp.is_Integer else parts[1])
    return pyscipopt.exp(parts[1] * for_scip(sp.log(expression.base), variables))


def solve_by_scip(problem, seconds):
    """Whether it closed the gap, its seconds, and its nodes."""
    try:
        model = scip_model(problem)
    except KeyError:
        return False, 0.0, 0
    model.setParams({"limits/time": seconds, "limits/gap": 1e-6, "limits/absgap": 1e-6})
    try:
        model.optimize()
    except Exception:  # SCIP gives up on some models with "error in LP solver".
        return False, seconds, 0
    is_closed = model.getStatus() in ("optimal", "gaplimit", "infeasible", "unbounded")
    return is_closed, model.getSolvingTime(), model.getNTotalNodes()


def scip_model(problem):
    model = pyscipopt.Model()
    model.hideOutput()
    # The symbols of a file carry no assumptions, so they do not say which variables are whole.
    whole = problem._statement.integers
    variables = {x: model.addVar(lb=None, vtype="I" if n in whole else "C") for n, x in enumerate(problem.variables)}
    binary = {x**2 - x for x in problem.variables if variables[x].vtype() == "INTEGER"} & set(problem.equalities)
    for equality in binary:
        [x] = equality.free_symbols
        model.chgVarLb(variables[x], 0)
        model.chgVarUb(variables[x], 1)

    def translated(expression):
        return pyscipopt.Expr() + for_scip(expression, variables)

    for inequality in problem.inequalities:
        model.addCons(translated(inequality) >= 0)
    for equality in problem.equalities:
        if equality not in binary:
            model.addCons(translated(equality) == 0)
    level, sign = model.addVar(lb=None), 1 if problem.sense == "min" else -1
    model.addCons(sign * translated(problem.objective) <= level)
    model.setObjective(level)
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--certify", action="store_true", help="also certify each problem that we close")
    arguments = parser.parse_args()
    folder, rows = references(arguments.folder, arguments.names)
    warm_up()
    runs, counts = [], Counter()
    for row in rows:
        ours = measure(folder, row, arguments.time_limit, arguments.certify)
        counts.update(ours.verdicts)
        if "refused" not in ours.verdicts:
            theirs = solve_by_scip(sos.read(next(folder.glob(row["name"] + ".*"))), arguments.time_limit)
            runs.append((("closed" in ours.verdicts, ours.seconds, ours.nodes), theirs))
            print(f"{ours.line}  | SCIP {'closed' if theirs[0] else 'open'} {theirs[1]:.2f} {theirs[2]}", flush=True)
    print(f"{len(rows)} problems:", ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())))
    for side, name in enumerate(("sossparse", "SCIP")):
        median = statistics.median([run[side][1] for run in runs if run[0][0] and run[1][0]] or [0])
        rates = [run[side][2] / run[side][1] for run in runs if run[side][2] >= 100]
        closed, total = (sum(run[side][field] for run in runs) for field in (0, 1))
        print(
            f"{name:10} {closed} closed, median {median:.3f} s, {total:.0f} s in all, "
            f"median {statistics.median(rates or [0]):.0f} nodes a second"
        )
    return 1 if counts["WRONG"] else 0


if __name__ == "__main__":
    sys.exit(main())
