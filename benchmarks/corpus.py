"""Solve each problem of a folder with default options, and judge the answer against the folder's reference.csv.

    python benchmarks/corpus.py FOLDER [NAME ...] [--certify] [--time-limit SECONDS]

FOLDER may be relative to $SOSSPARSE_PROBLEMS. All runs on one thread. Let s be max(1, |best known value|).
An answer is *wrong* if

- its bound is past the best known value by 1e-6 s, or past its own value at all;
- its point violates a constraint by 1e-6 of that constraint's largest term;
- it is `optimal` with a value that is better than a proven optimum by 1e-5 s; or
- it is `infeasible` though a point is known, or `unbounded` though an optimum is proven.

It is *closed* if the bound and the value are within 1e-5 s of the best known value. In a folder whose references are
coarse (its table has no column `sense`), both tolerances are 1e-3 s, and closed means a status of `optimal`,
`infeasible` or `unbounded`. If an exact certificate shows that the best known value itself is impossible, the verdict
is *refuted*. A *good point* is within 1e-2 s of the best known value, or better. An answer is *late* 2 s past the
limit, and *slow to certify* if certifying and verifying take more than 10 s and five times the solve. The exit status
is 1 if any answer is wrong.
"""

import argparse
import csv
import math
import os
import statistics
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import scipy.optimize  # noqa: F401  (loaded here so that no problem's time includes an import)
import sympy as sp
from threadpoolctl import threadpool_limits

import sossparse as sos

SETTLED = ("optimal", "infeasible", "unbounded")


def violation(problem, point):
    """Evaluated by SymPy, apart from the code that found the point."""
    # SymPy takes hours over a rational to a power such as 5.33333333333333.
    has_long_power = any(
        not p.exp.is_Rational or p.exp.q > 12
        for c in (*problem.inequalities, *problem.equalities)
        for p in c.atoms(sp.Pow)
    )
    values = {symbol: sp.Float(value, 60) if has_long_power else sp.Rational(value) for symbol, value in point.items()}
    worst = 0.0
    for constraints, is_equality in ((problem.inequalities, False), (problem.equalities, True)):
        for constraint in constraints:
            terms = [term.xreplace(values) for term in sp.Add.make_args(constraint)]
            if total := sp.Add(*terms):
                worst = max(worst, float((abs(total) if is_equality else -total) / max(map(abs, terms))))
    whole = [value for index, value in enumerate(point.values()) if index in problem._statement.integers]
    return max([worst, *(abs(value - round(value)) for value in whole)])


def judge(problem, result, best, proven=True, coarse=False):
    """`best` is None if no point is known."""
    sign, scale = (1 if problem.sense == "min" else -1), max(1.0, abs(best or 0))
    past, near = (1e-3 * scale, 1e-3 * scale) if coarse else (1e-6 * scale, 1e-5 * scale)
    if result.point is not None and (
        violation(problem, result.point) > 1e-6 or sign * (result.value - result.bound) < 0
    ):
        return "WRONG"
    if best is not None and sign * (result.bound - best) > past:
        # A reference that is feasible only to a tolerance can lie past the true optimum; an exact proof decides.
        proved = sign * (certify(result, best)[1] - best) > past
        return "refuted" if proved and math.isfinite(result.bound) else "WRONG"
    too_good = best is not None and result.value is not None and sign * (best - result.value) > near
    has_optimum = best is not None and abs(best) < 1e20  # SCIP's infinity
    if proven and ((too_good and result.status == "optimal") or (has_optimum and result.status == "unbounded")):
        return "WRONG"
    if coarse or best is None:
        return "closed" if result.status in SETTLED else "open"
    closed = result.point is not None and max(abs(result.bound - best), abs(result.value - best)) <= near
    return "closed" if closed else "open"


def certify(result, best):
    """Verdicts, and the certified bound. It is *certified* if that is within 1e-4 s of `best`, and *enclosed* if the
    certificate also proves that a point with a value so near exists.
    """
    try:
        certificate = result.certify()
    except sos.CertificationError:
        return ["uncertified"], math.nan
    certificate.verify()
    bound = float(certificate.bound)

    def is_near(number):
        return best is not None and number is not None and abs(float(number) - best) <= 1e-4 * max(1.0, abs(best))

    if is_near(bound) and is_near(certificate.value):
        return ["certified", "enclosed"], bound
    return ["certified" if math.isinf(bound) or is_near(bound) else "weakly certified"], bound


def references(folder, names):
    """The folder, and the rows of its table."""
    folder = folder if folder.is_dir() else Path(os.environ.get("SOSSPARSE_PROBLEMS", ""), folder)
    if not (folder / "reference.csv").is_file():
        sys.exit(f"{folder} holds no reference.csv")
    with open(folder / "reference.csv", encoding="utf-8-sig") as stream:
        return folder, [row for row in csv.DictReader(stream) if not names or row["name"] in names]


class Measured(NamedTuple):
    verdicts: list[str]
    seconds: float
    nodes: int
    line: str


def warm_up():
    sos.minimize(sp.Symbol("x") ** 2)
    threadpool_limits(1)


def measure(folder, row, time_limit, with_certificate, with_attempts=False):
    best, start = float(row["best_known"]) if row["best_known"] else None, time.perf_counter()
    try:
        problem = sos.read(next(folder.glob(row["name"] + ".*")))
    except sos.SosSparseError as error:
        return Measured(["refused"], 0.0, 0, f"{row['name']:16} refused {error}")
    result = problem.solve(time_limit=time_limit, progress=False)
    seconds, coarse = time.perf_counter() - start, "sense" not in row
    verdicts = [judge(problem, result, best, row.get("proven_by_scip") == "1", coarse)]
    if best is not None and result.value is not None:
        excess = result.value - best if problem.sense == "min" else best - result.value
        verdicts += ["with a good point"] if excess <= 1e-2 * max(1.0, abs(best)) else []
    verdicts += ["late"] if seconds > time_limit + 2 else []
    numbers = " ".join(f"{math.nan if x is None else x:16.9g}" for x in (result.bound, result.value, best))
    line = f"{row['name']:16} {verdicts[0]:7} {result.status:10} {numbers} {seconds:7.2f} {result.nodes:6}"
    if with_certificate and verdicts[0] in ("closed", "refuted") and result.status != "unbounded":
        start = time.perf_counter()
        proved, bound = certify(result, result.value if coarse else best)
        checking = time.perf_counter() - start
        verdicts += [*proved, "slow to certify"] if checking > max(10, 5 * seconds) else proved
        line += f"  {' and '.join(proved)} {bound:.9g} in {checking:.2f} s"
    if with_attempts:
        stages = {stage: round(spent, 2) for stage, spent in result.seconds.items()}
        line += f"\n{result.attempts}\n{result.stop_reason} {stages}"
    return Measured(verdicts, seconds, result.nodes, line)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--certify", action="store_true", help="also certify each closed problem")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--attempts", action="store_true", help="also print what was tried")
    arguments = parser.parse_args()
    folder, rows = references(arguments.folder, arguments.names)
    warm_up()
    counts, times = Counter(), []
    print(f"{'problem':16} {'verdict':7} {'status':10} {'bound':>16} {'value':>16} {'best known':>16} seconds  nodes")
    for row in rows:
        verdicts, seconds, _, line = measure(folder, row, arguments.time_limit, arguments.certify, arguments.attempts)
        counts.update(verdicts)
        times.append(seconds)
        print(line, flush=True)
    summary = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    print(
        f"{len(rows)} problems: {summary}; "
        f"median {statistics.median(times or [0]):.3f} s, longest {max(times, default=0):.1f} s"
    )
    return 1 if counts["WRONG"] else 0


if __name__ == "__main__":
    sys.exit(main())
