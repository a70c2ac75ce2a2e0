"""Solve each problem of a folder with default options, and judge the answer against the folder's reference.csv.

    python benchmarks/corpus.py FOLDER [NAME ...] [--certify] [--time-limit SECONDS]

FOLDER may be relative to $SOSSPARSE_PROBLEMS. With s = max(1, |best known|), an answer is *closed* if the bound and the
value are within 1e-5 s of the best known value, and *wrong* if the bound is past it by 1e-6 s, the point violates a
constraint by 1e-6 (scaled by the constraint's largest term), or the status is false. If an exact certificate shows that
the best known value itself is impossible, the verdict is *refuted*. The exit status is 1 if any answer is wrong.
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

import scipy.optimize  # noqa: F401  (loaded here so that no problem's time includes an import)

import sossparse as sos


def violation(problem, point):
    """Evaluated by SymPy, apart from the code that found the point."""
    import sympy as sp

    values = {symbol: sp.Rational(value) for symbol, value in point.items()}
    worst = 0.0
    for constraints, is_equality in ((problem.inequalities, False), (problem.equalities, True)):
        for constraint in constraints:
            terms = [term.xreplace(values) for term in sp.Add.make_args(constraint)]
            total = sp.Add(*terms)
            worst = max(worst, float((abs(total) if is_equality else -total) / max(1, *map(abs, terms))))
    return worst


def judge(problem, result, best):
    sign, scale = (1 if problem.sense == "min" else -1), max(1.0, abs(best))
    if result.status in ("infeasible", "unbounded") or sign * (result.bound - best) > 1e-6 * scale:
        # A reference that is feasible only to a tolerance can lie past the true optimum; an exact proof decides.
        proved = sign * (certify(result, best)[1] - best) > 1e-6 * scale
        return "refuted" if proved and math.isfinite(result.bound) else "WRONG"
    if result.point is None:
        return "open"
    if violation(problem, result.point) > 1e-6:
        return "WRONG"
    return "closed" if max(abs(result.bound - best), abs(result.value - best)) <= 1e-5 * scale else "open"


def certify(result, best):
    """A verdict, and the certified bound."""
    try:
        certificate = result.certify()
    except sos.CertificationError:
        return "uncertified", math.nan
    certificate.verify()
    bound = float(certificate.bound)
    return "certified" if abs(bound - best) <= 1e-4 * max(1.0, abs(best)) else "weakly certified", bound


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--certify", action="store_true")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--attempts", action="store_true", help="also print what was tried")
    arguments = parser.parse_args()
    folder = (
        arguments.folder
        if arguments.folder.is_dir()
        else Path(os.environ.get("SOSSPARSE_PROBLEMS", ""), arguments.folder)
    )
    if not (folder / "reference.csv").is_file():
        parser.error(f"{folder} holds no reference.csv")
    with open(folder / "reference.csv", encoding="utf-8-sig") as stream:
        rows = [row for row in csv.DictReader(stream) if not arguments.names or row["name"] in arguments.names]
    counts, times = Counter(), []
    print(f"{'problem':16} {'verdict':7} {'status':10} {'bound':>16} {'value':>16} {'best known':>16} {'seconds':>7}")
    for row in rows:
        best, start = float(row["best_known"]), time.perf_counter()
        problem = sos.read(next(folder.glob(row["name"] + ".*")))
        result = problem.solve(time_limit=arguments.time_limit, progress=False)
        times.append(time.perf_counter() - start)
        verdict, value = judge(problem, result, best), math.nan if result.value is None else result.value
        counts[verdict] += 1
        line = f"{row['name']:16} {verdict:7} {result.status:10} "
        line += f"{result.bound:16.9g} {value:16.9g} {best:16.9g} {times[-1]:7.2f}"
        if arguments.certify:
            start = time.perf_counter()
            verdict, bound = certify(result, best)
            counts[verdict] += 1
            line += f"  {verdict} {bound:.9g} in {time.perf_counter() - start:.2f} s"
        print(line, flush=True)
        if arguments.attempts:
            print(
                result.attempts,
                result.stop_reason,
                {stage: round(seconds, 2) for stage, seconds in result.seconds.items()},
            )
    summary = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    print(
        f"{len(rows)} problems: {summary}; "
        f"median {statistics.median(times or [0]):.2f} s, longest {max(times, default=0):.1f} s"
    )
    return 1 if counts["WRONG"] else 0


if __name__ == "__main__":
    sys.exit(main())
