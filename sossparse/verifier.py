"""Checks a sossparse certificate with rational arithmetic and the standard library alone.

Run it by itself as: python verifier.py CERTIFICATE.json
Exit status 0: the certificate is true. 1: it is false. 2: the file is not a certificate that can be checked.
"""

import json
import math
import os
import re
import sys
from collections import defaultdict
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

__all__ = ["FalseCertificate", "MalformedCertificate", "check_form", "load", "verify"]

VERSIONS = (1, 2, 3)
MOST_BYTES = 2**30
MOST_DEGREE = 10_000
# Arithmetic is counted in products of two short terms. Each term of the file adds to the allowance.
BASE_WORK = 3_000_000
WORK_PER_TERM = 1_000
NUMBER = re.compile(r"(-?[0-9]{1,4000})(?:/([0-9]{1,4000}))?")

Number = Fraction | int
Polynomial = dict[tuple[int, ...], Number]
# A number, and the polynomials that it is multiplied by.
Product = tuple[Number, list[Polynomial]]
ABSURD: Polynomial = {(): -1}


class MalformedCertificate(ValueError):
    """Not a certificate of a known version, or absurdly large."""


class FalseCertificate(ValueError):
    """Well formed, but it does not prove its claim."""


def load(path: Any) -> Any:
    """The JSON document in a file."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            raise ValueError("a key appears twice")
        return result

    with open(path, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        data = b"" if size > MOST_BYTES else stream.read(size or MOST_BYTES)
    if size > MOST_BYTES:
        raise MalformedCertificate(f"the file is larger than {MOST_BYTES} bytes")
    try:
        return json.loads(data, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise MalformedCertificate(f"not valid JSON, or cut short: {error}") from None


def check_form(document: Any) -> None:
    _Document(document)


def verify(document: Any) -> str:
    """The statement that the certificate proves."""
    return _Checker(document).check()


def _get(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict) or type(holder.get(key)) is not kind:
        raise MalformedCertificate(f'"{key}" is missing, or is not of type {kind.__name__}')
    return holder[key]


def _number(text: Any) -> Number:
    match = NUMBER.fullmatch(text) if isinstance(text, str) else None
    if not match or (match[2] and not int(match[2])):
        raise MalformedCertificate(f'{str(text)[:40]!r} is not a number such as "3" or "-7/2", of at most 4000 digits')
    return Fraction(int(match[1]), int(match[2])) if match[2] else int(match[1])


def _indices(holder: Any, key: str, count: float = math.inf) -> list[int]:
    indices = _get(holder, key, list)
    if any(type(index) is not int or (count < math.inf and not 0 <= index < count) for index in indices):
        raise MalformedCertificate(f'"{key}" must be a list of indices')
    return indices


class _Step(NamedTuple):
    """`kind` is "claim", "split", "integer" (a split between whole numbers), "otherwise" or "join"."""

    kind: str
    polynomial: Polynomial
    multiplier: Polynomial | None = None
    over: Any = ()
    squares: Any = ()
    multiples: Any = ()
    forms: Any = ()


class _Document:
    """Checks the form of the whole file, and does no mathematics. Keys of later versions than its own are ignored."""

    def __init__(self, document: Any) -> None:
        if _get(document, "format", str) != "sossparse-certificate":
            raise MalformedCertificate("not a sossparse certificate")
        self.version = _get(document, "version", int)
        if self.version not in VERSIONS:
            raise MalformedCertificate(f"format version {self.version} is not known; a newer sossparse may read it")
        self.names = _get(document, "variables", list)
        if not all(isinstance(name, str) for name in self.names) or len(set(self.names)) < len(self.names):
            raise MalformedCertificate('"variables" must be distinct names')
        self.work = BASE_WORK
        problem = _get(document, "problem", dict)
        self.sense = _get(problem, "sense", str)
        if self.sense not in ("min", "max"):
            raise MalformedCertificate('"sense" must be "min" or "max"')
        self.objective = self.polynomial(_get(problem, "objective", list))
        self.inequalities = [self.polynomial(terms) for terms in _get(problem, "inequalities", list)]
        self.equalities = [self.polynomial(terms) for terms in _get(problem, "equalities", list)]
        problem = {"integers": [], "strict": [], "matrices": []} | (problem if self.version >= 3 else {})
        self.integers = set(_indices(problem, "integers", len(self.names)))
        self.strict = set(_indices(problem, "strict", len(self.inequalities)))
        self.matrices = [self.matrix(rows) for rows in _get(problem, "matrices", list)]
        self.bound = None if _get(document, "bound", str) == "infeasible" else _number(document["bound"])
        self.steps = [self.step(step) for step in _get(document, "steps", list)]

    def polynomial(self, terms: Any) -> Polynomial:
        if type(terms) is not list:
            raise MalformedCertificate("a polynomial must be a list of terms")
        result: Polynomial = {}
        for term in terms:
            if type(term) is not list or len(term) != 2 or type(term[1]) is not list or len(term[1]) > MOST_DEGREE:
                raise MalformedCertificate(f"a term must be [number, monomial], of degree at most {MOST_DEGREE}")
            monomial, least = tuple(term[1]), 0
            for index in monomial:
                if type(index) is not int or not least <= index < len(self.names):
                    raise MalformedCertificate(f"{str(term[1])[:40]} is not a sorted list of indices of variables")
                least = index
            value = _number(term[0])
            if monomial in result:
                self.size(value := value + result[monomial])
            result[monomial] = value
        self.work += WORK_PER_TERM * len(terms)
        return result if all(result.values()) else {monomial: value for monomial, value in result.items() if value}

    def matrix(self, rows: Any) -> list[list[Polynomial]]:
        if type(rows) is not list or any(type(row) is not list or len(row) != len(rows) for row in rows):
            raise MalformedCertificate("a matrix must be a list of as many rows as each has entries")
        matrix = [list(map(self.polynomial, row)) for row in rows]
        if matrix != [list(column) for column in zip(*matrix)]:
            raise MalformedCertificate("a matrix must be symmetric")
        return matrix

    def step(self, step: Any) -> _Step:
        is_new = self.version >= 3 and isinstance(step, dict)
        kinds = [kind for kind in ("claim", "split", "otherwise", "join") if is_new and kind in step] or ["claim"]
        if len(kinds) > 1 or (kinds == ["otherwise"] and step["otherwise"] is not True):
            raise MalformedCertificate('a step must have one of "claim", "split", "otherwise": true and "join"')
        if kinds != ["claim"]:
            is_integer = kinds == ["split"] and _get({"integer": False} | step, "integer", bool)
            polynomial = {} if kinds == ["otherwise"] else self.polynomial(step[kinds[0]])
            return _Step("integer" if is_integer else kinds[0], polynomial)
        squares = [
            (_number(_get(part, "weight", str)), self.polynomial(_get(part, "base", list)), _indices(part, "times"))
            for part in _get(step, "squares", list)
        ]
        multiples = [
            (self.polynomial(_get(part, "factor", list)), _get(part, "equality", int))
            for part in _get(step, "multiples", list)
        ]
        forms = [
            (
                _number(_get(p, "weight", str)),
                list(map(self.polynomial, _get(p, "vector", list))),
                _get(p, "matrix", int),
            )
            for p in (_get(step, "forms", list) if is_new and "forms" in step else ())
        ]
        multiplier = self.polynomial(step["multiplier"]) if self.version >= 2 and "multiplier" in step else None
        over = _indices(step, "over") if is_new and "over" in step else ()
        return _Step("claim", self.polynomial(_get(step, "claim", list)), multiplier, over, squares, multiples, forms)

    def size(self, number: Number, power: int = 1) -> None:
        """Count the work of arithmetic on a long number."""
        self.charge((power * (number.numerator.bit_length() + number.denominator.bit_length()) // 1000) ** 2)

    def charge(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise MalformedCertificate("checking would take work out of all proportion to the size of the file")


class _Checker(_Document):
    """The mathematics. Every fact is >= 0, and a strict one > 0, at each feasible point that is in all open cases."""

    def check(self) -> str:
        # Each fact, whether it is strict, and what it replaced in the box: (the ends, the variable, the old end).
        self.facts: list[tuple[Polynomial, bool, Any]] = []
        self.lower: dict[int, Any] = defaultdict(lambda: -math.inf)
        self.upper: dict[int, Any] = defaultdict(lambda: math.inf)
        # Each open split, the number of facts before it, and the last fact of its first case once that has ended.
        self.cases: list[tuple[_Step, int, Polynomial | None]] = []
        for index, inequality in enumerate(self.inequalities):
            self.learn(inequality, index in self.strict)
        for number, step in enumerate(self.steps, 1):
            try:
                (self.check_claim if step.kind == "claim" else self.check_case)(step)
            except FalseCertificate as error:
                raise FalseCertificate(f"step {number} of {len(self.steps)} fails: {error}") from None
        if self.cases:
            raise FalseCertificate("a case is still open after the last step")
        wanted = ABSURD
        if self.bound is not None:
            sign, shifted = 1 if self.sense == "min" else -1, {**self.objective}
            shifted[()] = shifted.get((), 0) - self.bound
            wanted = {monomial: sign * value for monomial, value in shifted.items() if value}
        if not self.steps or self.facts[-1][0] != wanted:
            raise FalseCertificate(f"step {len(self.steps)}, the last, does not claim what the bound says")
        counts = {"> 0": len(self.strict), "semidefinite": len(self.matrices), "whole": len(self.integers)}
        more = "".join(f", {count} {kind}" for kind, count in counts.items() if count)
        where = f"the constraints ({len(self.inequalities) - len(self.strict)} >= 0, {len(self.equalities)} = 0{more})"
        if self.bound is None:
            return f"no real point satisfies {where}"
        return f"objective {'>=' if self.sense == 'min' else '<='} {self.bound} at all real points that satisfy {where}"

    def learn(self, fact: Polynomial, is_strict: bool = False) -> None:
        terms, replaced = [monomial for monomial in fact if monomial], None
        if len(terms) == 1 and len(terms[0]) == 1:
            [variable], slope = terms[0], fact[terms[0]]
            ends, tighter = (self.lower, max) if slope > 0 else (self.upper, min)
            end, replaced = Fraction(-fact.get((), 0), slope), (ends, variable, ends[variable])
            ends[variable] = tighter(end.numerator if end.denominator == 1 else end, ends[variable])
        self.facts.append((fact, is_strict, replaced))

    def check_case(self, step: _Step) -> None:
        if step.kind == "integer" and not all(
            value.denominator == 1 and self.integers.issuperset(monomial) for monomial, value in step.polynomial.items()
        ):
            raise FalseCertificate("an integer split needs whole coefficients, and variables that are whole numbers")
        if step.kind in ("split", "integer"):
            self.cases.append((step, len(self.facts), None))
            return self.learn(step.polynomial)
        if not self.cases or (self.cases[-1][2] is None) != (step.kind == "otherwise"):
            raise FalseCertificate('each "split" must be followed by one "otherwise" and then one "join"')
        (split, count, first), last = self.cases.pop(), self.facts[-1][0]
        while len(self.facts) > count:
            if replaced := self.facts.pop()[2]:
                replaced[0][replaced[1]] = replaced[2]
        if step.kind == "join":
            if any(conclusion not in (step.polynomial, ABSURD) for conclusion in (first, last)):
                raise FalseCertificate("a case ends neither in what is joined nor in -1")
            return self.learn(step.polynomial)
        self.cases.append((split, count, last))
        opposite = {monomial: -value for monomial, value in split.polynomial.items()}
        if split.kind == "integer":
            # A whole number that is negative is at most -1.
            opposite[()] = opposite.get((), 0) - 1
        self.learn({monomial: value for monomial, value in opposite.items() if value}, split.kind == "split")

    def cited(self, indices: Any) -> list[Polynomial]:
        if not all(0 <= index < len(self.facts) for index in indices):
            raise FalseCertificate(f"{str(list(indices))[:40]} cites something that is not an earlier fact")
        return [self.facts[index][0] for index in indices]

    def check_claim(self, step: _Step) -> None:
        """The claim, times factors that are positive, less what is nonnegative or zero, must be nonnegative."""
        parts: list[Product] = [(1, [step.polynomial, *self.cited(step.over)])]
        if not all(self.facts[index][1] for index in step.over):
            raise FalseCertificate("it divides by a fact that is not strict")
        if step.multiplier is not None:
            if not self.least_value(step.multiplier) > 0:
                raise FalseCertificate("the multiplier is not positive by interval arithmetic")
            parts[0][1].append(step.multiplier)
        for weight, _, _ in (*step.squares, *step.forms):
            if weight < 0:
                raise FalseCertificate(f"the weight {weight} is negative")
        by_times = defaultdict(list)
        for weight, base, times in step.squares:
            by_times[tuple(times)].append((weight, base))
        for times, group in by_times.items():
            total, denominator = self.sum_of_squares(group)
            parts.append((Fraction(-1, denominator), [total, *self.cited(times)]))
        for factor, index in step.multiples:
            if not 0 <= index < len(self.equalities):
                raise FalseCertificate(f"there is no equality {index}")
            parts.append((-1, [factor, self.equalities[index]]))
        for weight, vector, index in step.forms:
            if not 0 <= index < len(self.matrices) or len(vector) != len(self.matrices[index]):
                raise FalseCertificate(f"there is no matrix {index} with {len(vector)} rows")
            self.charge(len(vector) ** 2)
            rows = zip(vector, self.matrices[index])
            parts += [(-weight, [left, entry, right]) for left, row in rows for entry, right in zip(row, vector)]
        if self.least_value(self.sum_of_products(parts)) < 0:
            raise FalseCertificate("its remainder is not nonnegative by interval arithmetic")
        self.learn(step.polynomial)

    # The two sums below clear denominators and work in integers, which is many times faster than Fraction.

    def sum_of_squares(self, squares: list[tuple[Number, Polynomial]]) -> tuple[Polynomial, int]:
        """An integer polynomial, and the denominator that goes with it."""
        cleared = [(weight, *self.integral(base)) for weight, base in squares]
        common = self.common_multiple({weight.denominator * divisor**2 for weight, _, divisor in cleared})
        total: Polynomial = defaultdict(int)
        for weight, base, divisor in cleared:
            scale = weight.numerator * (common // (weight.denominator * divisor**2))
            self.spend(base, base, scale)
            terms = list(base.items())
            for place, (left, value) in enumerate(terms):
                scaled = scale * value
                total[tuple(sorted(left + left))] += scaled * value
                scaled *= 2
                for right, other in terms[:place]:
                    total[tuple(sorted(left + right))] += scaled * other
        return total, common

    def sum_of_products(self, parts: list[Product]) -> Polynomial:
        sums: dict[int, Polynomial] = defaultdict(lambda: defaultdict(int))
        for scale, factors in parts:
            product: Polynomial = {(): scale.numerator}
            denominator = scale.denominator
            for factor, divisor in map(self.integral, reversed(factors)):
                self.spend(product, factor, denominator := denominator * divisor)
                previous, product = product, defaultdict(int)
                for left, value in previous.items():
                    for right, other in factor.items():
                        product[tuple(sorted(left + right))] += value * other
            total = sums[denominator]
            for monomial, value in product.items():
                total[monomial] += value
        remainder: dict[tuple[int, ...], tuple[Any, int]] = {}
        for denominator, total in sums.items():
            for monomial, value in total.items():
                top, bottom = remainder.get(monomial, (0, denominator))
                common = self.common_multiple({bottom, denominator})
                remainder[monomial] = top * (common // bottom) + value * (common // denominator), common
        return {monomial: Fraction(top, bottom) for monomial, (top, bottom) in remainder.items() if top}

    def integral(self, polynomial: Polynomial) -> tuple[Polynomial, int]:
        common = self.common_multiple({value.denominator for value in polynomial.values()})
        if common == 1:
            return polynomial, 1
        self.spend(polynomial, {(): common}, 1)
        return {monomial: v.numerator * (common // v.denominator) for monomial, v in polynomial.items()}, common

    def common_multiple(self, numbers: set[int]) -> int:
        result = 1
        for number in numbers:
            result = math.lcm(result, number)
            self.size(result)
        return result

    def least_value(self, polynomial: Polynomial) -> Any:
        """A lower bound on the box, term by term: a Fraction, or minus infinity."""
        total: Number = 0
        for monomial, coefficient in polynomial.items():
            low: Any = coefficient
            high: Any = coefficient
            for variable, repeats in groupby(monomial):
                power = len(list(repeats))
                start, end = self.lower[variable], self.upper[variable]
                for value in (start, end):
                    self.size(1 if isinstance(value, float) else value, power)
                ends = [start**power, end**power] + [0] * (power % 2 == 0 and start < 0 < end)
                products = [_times(left, right) for left in (low, high) for right in ends]
                low, high = min(products), max(products)
            if isinstance(low, float):
                return -math.inf
            total += low
            self.size(total)
        return total

    def spend(self, left: Polynomial, right: Polynomial, scale: int) -> None:
        """Count the work of a product of integer polynomials before doing it."""
        length = scale.bit_length() + sum(
            max([v.numerator.bit_length() for v in p.values()], default=0) for p in (left, right)
        )
        degree = max(map(len, left), default=0) + max(map(len, right), default=0)
        self.charge((1 + len(left) * len(right)) * (1 + degree // 16 + (length // 2000) ** 2))


def _times(left: Any, right: Any) -> Any:
    if not (isinstance(left, float) or isinstance(right, float)):
        return left * right
    return 0 if left == 0 or right == 0 else math.inf if (left > 0) == (right > 0) else -math.inf


def main(arguments: list[str]) -> int:
    if len(arguments) != 1 or arguments[0].startswith("-"):
        print(__doc__, file=sys.stderr)
        return 2
    try:
        print("Proved:", verify(load(arguments[0])))
    except (OSError, MalformedCertificate, FalseCertificate) as error:
        print(f"{arguments[0]}: {error}", file=sys.stderr)
        return 1 if isinstance(error, FalseCertificate) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
