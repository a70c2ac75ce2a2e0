"""sossparse beside SCIP, model by model in one run, with one thread each. It needs the extra "benchmark".

    python benchmarks/scip.py FOLDER [NAME ...] [--time-limit SECONDS] [--certify]

SCIP gets the expanded problem that `read` returns, and the same relative gap of 1e-6. For SCIP, *closed* is its own
status; ours is judged as in corpus.py. The median is over the models that both close, and nodes a second over those
on which the solver took at least 100 nodes.
"""

import argparse
import statistics
import sys
from collections import Counter
from pathlib import Path

import pyscipopt
from corpus import measure, references, warm_up

import sossparse as sos


def solve_by_scip(problem, seconds):
    """Whether it closed the gap, its seconds, and its nodes."""
    model = pyscipopt.Model()
    model.hideOutput()
    variables = {x: model.addVar(lb=None, vtype="I" if x.is_integer else "C") for x in problem.variables}

    def translated(polynomial):
        return pyscipopt.quicksum(
            float(value)
            * pyscipopt.quickprod(variables[x] ** int(k) for x, k in term.as_powers_dict().items() if x != 1)
            for term, value in polynomial.as_coefficients_dict().items()
        )

    for inequality in problem.inequalities:
        model.addCons(translated(inequality) >= 0)
    for equality in problem.equalities:
        model.addCons(translated(equality) == 0)
    level, sign = model.addVar(lb=None), 1 if problem.sense == "min" else -1
    model.addCons(sign * translated(problem.objective) <= level)
    model.setObjective(level)
    model.setParams({"limits/time": seconds, "limits/gap": 1e-6, "limits/absgap": 1e-6})
    try:
        model.optimize()
    except Exception:  # SCIP gives up on some models with "error in LP solver".
        return False, seconds, 0
    is_closed = model.getStatus() in ("optimal", "gaplimit", "infeasible", "unbounded")
    return is_closed, model.getSolvingTime(), model.getNTotalNodes()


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
