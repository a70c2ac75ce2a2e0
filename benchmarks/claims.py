"""Prove or refute each inequality of a file, and check every verdict by sampling.

    python benchmarks/claims.py FILE [NUMBER ...] [--time-limit SECONDS] [--triples] [--part K/N]

FILE may be relative to $SOSSPARSE_PROBLEMS. Each of its lines is a JSON object with a "claim" and what is "given", as
trees [operator, operands...]. A claim is *settled* if `prove` returns a certificate that verifies, or a counterexample
at which SymPy finds the hypotheses true and the claim false. A verdict is *wrong* if that counterexample is none, or if
a proved claim fails at one of 300 seeded points that meet its hypotheses, in 50 digits. All runs on one thread.

With --triples, Triple-SOS (`triples` on PyPI) gets each claim too, in a process that is ended at the time limit.
The exit status is 1 if a verdict is wrong or `prove` crashes.
"""

import argparse
import json
import multiprocessing
import operator
import os
import random
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

import mpmath
import sympy as sp
from corpus import warm_up

import sossparse as sos

ARITHMETIC = dict(zip("+-*/^", (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow)))
NAMES = {"<": "Lt", "<=": "Le", ">": "Gt", ">=": "Ge", "=": "Eq", "!=": "Ne"}
NAMES |= {name: name.title() for name in ("and", "or", "abs", "max", "min")}
NAMES |= {name: name for name in ("sqrt", "cbrt", "exp", "log", "asin", "acos", "atan")}
NAMES |= {name + suffix: name + suffix for name in ("sin", "cos", "tan") for suffix in ("", "h")}
SAMPLES, DIGITS, NOISE = 300, 50, 1e-25


def from_tree(tree):
    if isinstance(tree, list):
        build = ARITHMETIC.get(tree[0]) or getattr(sp, NAMES[tree[0]])
        return build(*map(from_tree, tree[1:]))
    if tree == "pi":
        return sp.pi
    return sp.Symbol(tree) if tree[0].isalpha() else sp.Rational(tree)


def truth(relation, point):
    """At a point of exact numbers; None where a side is not a real number. Sides that agree to 25 digits are equal."""
    if isinstance(relation, sp.And | sp.Or):
        truths = [truth(part, point) for part in relation.args]
        return None if None in truths else (all if isinstance(relation, sp.And) else any)(truths)
    if not isinstance(relation, sp.Rel):
        return bool(relation)
    left, right = (side.xreplace(point).evalf(DIGITS) for side in relation.args)
    if not (left.is_real and right.is_real):
        return None
    return bool(relation.func(0 if abs(left - right) <= NOISE * (abs(left) + abs(right)) else left - right, 0))


def fails_by_sampling(claim, given):
    """Random points of many sizes. Each equation is solved for one variable, by Newton's method."""
    variables = sorted(sp.Tuple(claim, *given).free_symbols, key=str)
    relations = [part for part in (claim, *given) if isinstance(part, sp.Rel)]
    if not variables or not isinstance(claim, sp.Rel):
        return False
    sides = sp.lambdify(variables, [part.lhs - part.rhs for part in relations], "mpmath")
    equations = [part.lhs - part.rhs for part in given if isinstance(part, sp.Eq)]
    solvers = [(sp.lambdify(variables, h, "mpmath"), [variables.index(v) for v in h.free_symbols]) for h in equations]
    generator = random.Random(0)
    for _ in range(SAMPLES):
        size, sign = generator.choice([0.1, 1, 1, 3, 10, 100]), generator.choice([1, 1, 1, -1])
        point = [mpmath.mpf(generator.uniform(min(0, sign * size), size)) for _ in variables]
        try:
            for h, places in solvers:
                at = generator.choice(sorted(places))
                point[at] = mpmath.findroot(lambda x, h=h, p=point, at=at: h(*p[:at], x, *p[at + 1 :]), point[at])
            values = sides(*point)
        except (ValueError, ZeroDivisionError, OverflowError):
            continue
        if any(isinstance(value, mpmath.mpc) for value in (*values, *point)):
            continue
        holds = [
            part.func(0 if abs(value) < NOISE else mpmath.sign(value), 0) for part, value in zip(relations, values)
        ]
        exact = dict(zip(variables, (sp.Float(value, DIGITS) for value in point)))
        is_clear = abs(values[0]) > NOISE and not holds[0] and all(holds[1:])
        if is_clear and truth(claim, exact) is False and all(truth(part, exact) for part in given):
            return True
    return False


def verdict_on(claim, given, seconds):
    """The verdict, the seconds that `prove` took, and a remark."""
    start = time.perf_counter()
    try:
        certificate = sos.prove(claim, given, time_limit=seconds, progress=False)
    except sos.SosSparseError as error:
        spent, point = time.perf_counter() - start, getattr(error, "counterexample", None)
        if point is None:
            return "open", spent, str(error)[:100]
        is_right = truth(claim, point) is False and all(truth(part, point) for part in given)
        return "refuted" if is_right else "WRONG", spent, str(point)[:100]
    except Exception:  # A crash is a result to be counted.
        return "CRASH", time.perf_counter() - start, traceback.format_exc(limit=-3)
    spent = time.perf_counter() - start
    with mpmath.workdps(DIGITS):
        return "proved" if certificate.verify() and not fails_by_sampling(claim, given) else "WRONG", spent, ""


def _by_triples(claim, given, length):
    from triples import sum_of_squares

    inequalities = [part.gts - part.lts for part in given if not isinstance(part, sp.Eq)]
    equations = [part.lhs - part.rhs for part in given if isinstance(part, sp.Eq)]
    if (found := sum_of_squares(claim.gts - claim.lts, inequalities, equations)) is not None:
        length.value = len(str(found.solution))


def length_by_triples(claim, given, seconds):
    """The characters of Triple-SOS's proof, or 0 if it finds none in time."""
    context = multiprocessing.get_context("fork")
    length = context.RawValue("q", 0)
    process = context.Process(target=_by_triples, args=(claim, given, length))
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    return length.value


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("numbers", type=int, nargs="*", help="of lines, from 0")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--triples", action="store_true", help="also run Triple-SOS")
    parser.add_argument("--only-triples", action="store_true", help="run Triple-SOS alone")
    parser.add_argument("--part", default="0/1", help="only the lines whose number is K modulo N")
    arguments = parser.parse_args()
    path = (
        arguments.file if arguments.file.is_file() else Path(os.environ.get("SOSSPARSE_PROBLEMS", ""), arguments.file)
    )
    (rest, modulus), counts = map(int, arguments.part.split("/")), Counter()
    warm_up()
    if arguments.triples or arguments.only_triples:
        import triples  # noqa: F401  (loaded here so that no claim's time includes the import)
    for number, row in enumerate(map(json.loads, path.read_text().splitlines())):
        if number % modulus != rest or (arguments.numbers and number not in arguments.numbers):
            continue
        claim, given = from_tree(row["claim"]), list(map(from_tree, row["given"]))
        line = f"{number:3} {row['name'][:32]:32}"
        if not arguments.only_triples:
            verdict, seconds, remark = verdict_on(claim, given, arguments.time_limit)
            counts.update([verdict, "late"] if seconds > arguments.time_limit + 3 else [verdict])
            line += f" {verdict:7} {seconds:6.2f} {remark}"
        if arguments.triples or arguments.only_triples:
            is_proved = length_by_triples(claim, given, arguments.time_limit) > 0
            counts["proved by Triple-SOS" if is_proved else "left by Triple-SOS"] += 1
            line += f"  | Triple-SOS {'proved' if is_proved else 'open'}"
        print(line, flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())))
    return 1 if counts["WRONG"] or counts["CRASH"] else 0


if __name__ == "__main__":
    sys.exit(main())
