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
from typing import Any

__all__ = ["FalseCertificate", "MalformedCertificate", "check_form", "load", "verify"]

VERSIONS = (1, 2)
MOST_BYTES = 2**30
MOST_DEGREE = 10_000
# Arithmetic is counted in products of two short terms. Each term of the file adds to the allowance.
BASE_WORK = 3_000_000
WORK_PER_TERM = 1_000
NUMBER = re.compile(r"(-?[0-9]{1,4000})(?:/([0-9]{1,4000}))?")

Number = Fraction | int
Polynomial = dict[tuple[int, ...], Number]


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
    _Checker(document)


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


class _Checker:
    """Reading checks the form of the whole file; `check` then does the mathematics."""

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
        self.bound = None if _get(document, "bound", str) == "infeasible" else _number(document["bound"])
        self.steps = [self.step(step) for step in _get(document, "steps", list)]
        self.facts: list[Polynomial] = []
        self.lower: dict[int, Fraction] = {}
        self.upper: dict[int, Fraction] = {}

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

    def step(self, step: Any) -> tuple[Polynomial, Polynomial | None, list[Any], list[Any]]:
        squares = [
            (
                _number(_get(square, "weight", str)),
                self.polynomial(_get(square, "base", list)),
                _get(square, "times", list),
            )
            for square in _get(step, "squares", list)
        ]
        if any(type(index) is not int for _, _, times in squares for index in times):
            raise MalformedCertificate('"times" must be a list of indices')
        multiples = [
            (self.polynomial(_get(multiple, "factor", list)), _get(multiple, "equality", int))
            for multiple in _get(step, "multiples", list)
        ]
        multiplier = self.polynomial(step["multiplier"]) if self.version >= 2 and "multiplier" in step else None
        return self.polynomial(_get(step, "claim", list)), multiplier, squares, multiples

    def check(self) -> str:
        for inequality in self.inequalities:
            self.learn(inequality)
        for number, step in enumerate(self.steps, 1):
            try:
                self.check_step(*step)
            except FalseCertificate as error:
                raise FalseCertificate(f"step {number} of {len(self.steps)} fails: {error}") from None
            self.learn(step[0])
        wanted: Polynomial = {(): -1}
        if self.bound is not None:
            sign, shifted = 1 if self.sense == "min" else -1, {**self.objective}
            shifted[()] = shifted.get((), 0) - self.bound
            wanted = {monomial: sign * value for monomial, value in shifted.items() if value}
        if not self.steps or self.steps[-1][0] != wanted:
            raise FalseCertificate(f"step {len(self.steps)}, the last, does not claim what the bound says")
        where = f"the constraints ({len(self.inequalities)} >= 0, {len(self.equalities)} = 0)"
        if self.bound is None:
            return f"no real point satisfies {where}"
        return f"objective {'>=' if self.sense == 'min' else '<='} {self.bound} at all real points that satisfy {where}"

    def learn(self, fact: Polynomial) -> None:
        self.facts.append(fact)
        terms = [monomial for monomial in fact if monomial]
        if len(terms) == 1 and len(terms[0]) == 1:
            [variable], slope = terms[0], fact[terms[0]]
            ends, tighter = (self.lower, max) if slope > 0 else (self.upper, min)
            end = Fraction(-fact.get((), 0), slope)
            ends[variable] = tighter(end, ends.get(variable, end))

    def check_step(
        self, claim: Polynomial, multiplier: Polynomial | None, squares: list[Any], multiples: list[Any]
    ) -> None:
        # Each part is (a number, a list of polynomials); the remainder is the sum of all their products.
        parts: list[tuple[Number, list[Polynomial]]] = [(1, [claim] if multiplier is None else [claim, multiplier])]
        if multiplier is not None and not self.least_value(multiplier) > 0:
            raise FalseCertificate("the multiplier is not positive by interval arithmetic")
        by_times = defaultdict(list)
        for weight, base, times in squares:
            if weight < 0:
                raise FalseCertificate(f"the weight {weight} is negative")
            if not all(0 <= index < len(self.facts) for index in times):
                raise FalseCertificate(f"{str(times)[:40]} cites something that is not an earlier fact")
            by_times[tuple(times)].append((weight, base))
        for times, group in by_times.items():
            total, denominator = self.sum_of_squares(group)
            parts.append((Fraction(-1, denominator), [total, *(self.facts[index] for index in times)]))
        for factor, index in multiples:
            if not 0 <= index < len(self.equalities):
                raise FalseCertificate(f"there is no equality {index}")
            parts.append((-1, [factor, self.equalities[index]]))
        if self.least_value(self.sum_of_products(parts)) < 0:
            raise FalseCertificate("its remainder is not nonnegative by interval arithmetic")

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

    def sum_of_products(self, parts: list[tuple[Number, list[Polynomial]]]) -> Polynomial:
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
                start, end = self.lower.get(variable, -math.inf), self.upper.get(variable, math.inf)
                for value in (start, end):
                    self.size(value if isinstance(value, Fraction) else 1, power)
                ends = [start**power, end**power] + [0] * (power % 2 == 0 and start < 0 < end)
                products = [_times(left, right) for left in (low, high) for right in ends]
                low, high = min(products), max(products)
            if isinstance(low, float):
                return -math.inf
            total += low
            self.size(total)
        return total

    def size(self, number: Number, power: int = 1) -> None:
        """Count the work of arithmetic on a long number."""
        self.charge((power * (number.numerator.bit_length() + number.denominator.bit_length()) // 1000) ** 2)

    def spend(self, left: Polynomial, right: Polynomial, scale: int) -> None:
        """Count the work of a product of integer polynomials before doing it."""
        length = scale.bit_length() + sum(
            max([v.numerator.bit_length() for v in p.values()], default=0) for p in (left, right)
        )
        degree = max(map(len, left), default=0) + max(map(len, right), default=0)
        self.charge((1 + len(left) * len(right)) * (1 + degree // 16 + (length // 2000) ** 2))

    def charge(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise MalformedCertificate("checking would take work out of all proportion to the size of the file")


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
