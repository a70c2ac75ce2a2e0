"""Public models through Pyomo and the AMPL protocol, beside the same models read from GAMS. It needs Pyomo.

    python benchmarks/pyomo_models.py FOLDER [NAME ...]

The exit status is 1 if the two routes prove different optima.
"""

import argparse
import math
import sys
from pathlib import Path

import pyomo.environ as pyo
import sympy as sp
from corpus import references

import sossparse as sos


def model_of(problem):
    """With each coefficient as a float, as a user of Pyomo would have it."""
    model, symbols, whole = pyo.ConcreteModel(), problem.variables, problem._statement.integers
    model.x = pyo.Var(range(len(symbols)), domain=lambda _, i: pyo.Integers if i in whole else pyo.Reals)
    variables = dict(zip(symbols, model.x.values()))

    def converted(node):
        if node.is_number or node.is_Symbol:
            return variables[node] if node.is_Symbol else float(node)
        parts = list(map(converted, node.args))
        return {sp.Add: sum, sp.Mul: math.prod, sp.Pow: lambda p: p[0] ** p[1], sp.Abs: lambda p: abs(p[0])}[node.func](
            parts
        )

    model.cost = pyo.Objective(expr=converted(problem.objective), sense=1 if problem.sense == "min" else -1)
    model.rows = pyo.ConstraintList()
    for g in problem.inequalities:
        model.rows.add(converted(g) >= 0)
    for h in problem.equalities:
        model.rows.add(converted(h) == 0)
    return model


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    folder, rows = references(arguments.folder, arguments.names)
    same = different = 0
    for row in rows:
        problem = sos.read(folder / f"{row['name']}.gms")
        direct, model = problem.solve(time_limit=30, progress=False), model_of(problem)
        results = pyo.SolverFactory("asl:sossparse").solve(model, options={"time_limit": 30})
        condition, value = results.solver.termination_condition, pyo.value(model.cost, exception=False)
        print(f"{row['name']:16} {direct.status:10} {direct.value} | {condition:14} {value}", flush=True)
        if direct.status == "optimal" and condition != "maxIterations":
            agree = condition == "optimal" and abs(value - direct.value) <= 1e-5 * max(1, abs(value))
            same, different = same + agree, different + (not agree)
    print(f"{len(rows)} models: {same} with the same optimum, {different} with another answer")
    sys.exit(bool(different))
