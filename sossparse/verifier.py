"""Checks a sossparse certificate with rational arithmetic and the standard library alone.

Run it by itself as: python verifier.py CERTIFICATE.json
Exit status 0: the certificate is true. 1: it is false. 2: the file is not a certificate that can be checked.

The parts of this file, in order: the form of a document; interval arithmetic; the rules of each kind of term;
enclosures of elementary functions; the facts that a problem gives; the steps that prove the bound; the point that
proves the value; and the statement in words. docs/certificate-format.md describes the same rules in prose.
"""

import json
import math
import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import count, groupby, pairwise
from typing import Any, NamedTuple

__all__ = ["FalseCertificate", "MalformedCertificate", "check_form", "load", "verify"]

VERSIONS = (1, 2, 3, 4, 5)
MOST_BYTES = 2**30
MOST_DEGREE = 10_000
MOST_NESTING = 200
MOST_ORDER = 40
# Irrational values are enclosed to this many bits.
PRECISION = 320
# Of those, the products in an enclosure keep about 48 digits.
CURVE_PRECISION = 160
# Arithmetic is counted in products of two short terms. Each term of the file adds to the allowance.
BASE_WORK = 3_000_000
WORK_PER_TERM = 1_000
NUMBER = re.compile(r"(-?[0-9]{1,4000})(?:/([0-9]{1,4000}))?")
# Latin letters, and the small Greek ones but for nu, omicron and pi, which look like v, o and the number.
PLAIN_NAME = re.compile(r"(?![0-9])[0-9A-Za-z_\u03b1-\u03bc\u03be\u03c1-\u03c9]+(\[[0-9, ]+\])?")
WORDS = ("pi", "true", "false", "and", "or", "not", "if", "else", "is")

Number = Fraction | int
Polynomial = dict[tuple[int, ...], Number]
# A number, and the polynomials that it is multiplied by.
Product = tuple[Number, list[Polynomial]]
# A polynomial with whole coefficients, and what it is to be divided by.
Cleared = tuple[Polynomial, int]
# The ends are numbers, or else floats that are infinite.
Interval = tuple[Any, Any]
# A relation or "defined" with a polynomial; "and" or "or" with a list of formulas; or "not" with a formula.
Formula = tuple[str, Any]
# A sum of terms c u^i t^j r^k, by (i, j, k). Here t = f(u), r is a companion of f, and i may be negative.
Trivariate = dict[tuple[int, int, int], Number]
ONE: Polynomial = {(): 1}
ABSURD: Polynomial = {(): -1}
# The signs that a polynomial may have under each relation to zero.
SIGNS = {">=": {0, 1}, ">": {1}, "=": {0}, "!=": {-1, 1}}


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
    """Raises MalformedCertificate unless the document is well formed. That does not show it to be true."""
    _Document(document)


def verify(document: Any) -> str:
    """The statement that the certificate proves, with all that it assumes."""
    checker = _Checker(document)
    checker.check()
    return _Words(checker).statement()


def check_value(document: Any) -> None:
    """Checks only the point and the value, and not the bound."""
    _Cube(_Document(document)).check_value()


# The form of a document


def _get(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict) or type(holder.get(key)) is not kind:
        raise MalformedCertificate(f'"{key}" is missing, or is not of type {kind.__name__}')
    return holder[key]


def _number(text: Any) -> Number:
    match = NUMBER.fullmatch(text) if isinstance(text, str) else None
    if not match or (match[2] and not int(match[2])):
        raise MalformedCertificate(f'{str(text)[:40]!r} is not a number such as "3" or "-7/2", of at most 4000 digits')
    return Fraction(int(match[1]), int(match[2])) if match[2] else int(match[1])


def _indices(holder: Any, key: str, end: float = math.inf) -> list[int]:
    indices = _get(holder, key, list)
    if any(type(index) is not int or (end < math.inf and not 0 <= index < end) for index in indices):
        raise MalformedCertificate(f'"{key}" must be a list of indices')
    return indices


class _Enclosure(NamedTuple):
    """The reason for a claim about an elementary `term` and the variable that is its `argument`."""

    term: int
    argument: int
    order: int
    points: list[Any]
    # A whole multiple of pi / 2, by which the argument of a sine or cosine exceeds the points; or else 0.
    turn: Polynomial


class _Step(NamedTuple):
    """One step of a proof.

    `kind` is "claim", "split", "integer" (a split between whole numbers), "otherwise" or "join".
    """

    kind: str
    polynomial: Polynomial
    multiplier: Polynomial | None = None
    over: Any = ()
    squares: Any = ()
    multiples: Any = ()
    forms: Any = ()
    enclosure: _Enclosure | None = None


class _Term(NamedTuple):
    """A term of the problem.

    `detail` is a root's degree, a power's exponent, the condition of an "if", or the interval of a "number".
    """

    kind: str
    arguments: list[Polynomial]
    detail: Any = None


class _Document:
    """Checks the form of the whole file. Keys of later versions than its own are ignored."""

    def __init__(self, document: Any) -> None:
        """Reads the problem, then the point, and then the steps. Each part may use the variables of those before."""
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
        # The variables that a polynomial may hold: the names, then the terms, and in the steps also the cases.
        self.width, self.terms = len(self.names), dict[int, _Term]()
        self.read_terms(self.newer(problem, "terms"))
        self.objective = self.polynomial(_get(problem, "objective", list))
        self.inequalities = [self.polynomial(terms) for terms in _get(problem, "inequalities", list)]
        self.equalities = [self.polynomial(terms) for terms in _get(problem, "equalities", list)]
        problem = {"integers": [], "strict": [], "matrices": []} | (problem if self.version >= 3 else {})
        self.integers = set(_indices(problem, "integers", len(self.names)))
        self.strict = set(_indices(problem, "strict", len(self.inequalities)))
        self.matrices = [self.matrix(rows) for rows in _get(problem, "matrices", list)]
        self.bound = None if _get(document, "bound", str) == "infeasible" else _number(document["bound"])
        self.formulas = [self.formula(formula) for formula in self.newer(problem, "formulas")]
        self.claim = self.formula(problem["claim"]) if self.version >= 4 and "claim" in problem else None
        if self.claim and self.bound is not None:
            raise MalformedCertificate('a proof of a "claim" must have the bound "infeasible"')
        self.value = _number(document["value"]) if self.version >= 4 and "value" in document else None
        if self.value is not None:
            self.read_point(_get(document, "point", dict))
        self.own_terms = list(self.terms)
        self.read_terms(self.newer(document, "auxiliary"))
        self.classify_terms()
        self.premises = self.unfolded()
        self.premises.add_angles(self.newer(document, "circles"), self.newer(document, "angles"))
        self.premises.add_abbreviations(list(map(self.polynomial, self.newer(document, "abbreviations"))))
        self.steps = [self.step(step) for step in _get(document, "steps", list)]

    def unfolded(self) -> "_Premises":
        return _Premises(self)

    def newer(self, holder: dict[str, Any], key: str) -> list[Any]:
        """An optional list of version 4."""
        return _get(holder, key, list) if self.version >= 4 and key in holder else []

    def read_terms(self, records: list[Any]) -> None:
        for record in records:
            kind = _get(record, "kind", str)
            arguments = list(map(self.polynomial, _get(record, "arguments", list)))
            if kind not in KINDS or not KINDS[kind].arity[0] <= len(arguments) <= KINDS[kind].arity[1]:
                raise MalformedCertificate(f"there is no term {kind[:40]!r} of {len(arguments)} arguments")
            if KINDS[kind].first_version > self.version:
                raise MalformedCertificate(f"format version {self.version} has no term {kind!r}")
            self.terms[self.width] = _Term(kind, arguments, KINDS[kind].read_detail(record, self))
            self.width += 1

    def classify_terms(self) -> None:
        """Finds the `constants`, which the checker shows to be defined; and the `total` terms, which always are."""
        self.constants, self.total = set[int](), set[int]()
        for number, term in self.terms.items():
            inner = [*term.arguments, *(_polynomials_in(term.detail) if term.kind == "if" else ())]
            variables = {variable for polynomial in inner for monomial in polynomial for variable in monomial}
            if term.kind != "if" and variables <= self.constants:
                self.constants.add(number)
            is_total = not KINDS[term.kind].is_partial(term) and variables & self.terms.keys() <= self.total
            if is_total or number in self.constants:
                self.total.add(number)

    def read_point(self, point: dict[str, Any]) -> None:
        self.zeros = list(map(self.polynomial, _get(point, "equations", list)))
        self.coordinates = [self.polynomial(terms, len(self.zeros)) for terms in _get(point, "coordinates", list)]
        if len(self.coordinates) != len(self.names) or any(len(m) > 1 for x in self.coordinates for m in x):
            raise MalformedCertificate("the point needs one coordinate of degree at most 1 for each variable")

    def formula(self, formula: Any, depth: int = 0) -> Formula:
        if type(formula) is not dict or len(formula) != 1 or depth > MOST_NESTING:
            raise MalformedCertificate(f"a formula must be an object with one key, at most {MOST_NESTING} deep")
        [(kind, content)] = formula.items()
        if kind in SIGNS or kind == "defined":
            return kind, self.polynomial(content)
        if kind in ("and", "or"):
            return kind, [self.formula(part, depth + 1) for part in _get(formula, kind, list)]
        if kind != "not":
            raise MalformedCertificate(f"{kind[:40]!r} is no kind of formula")
        return kind, self.formula(content, depth + 1)

    def plain_constraints(self) -> list[Formula]:
        inequalities = [(">" if number in self.strict else ">=", g) for number, g in enumerate(self.inequalities)]
        return [*inequalities, *(("=", h) for h in self.equalities)]

    def logic(self) -> list[Formula]:
        """What a feasible point satisfies besides the plain constraints. It is a counterexample to a claim."""
        if self.claim is None:
            return self.formulas
        return [*(("defined", p) for p in _polynomials_in(self.claim)), *self.formulas, ("not", self.claim)]

    def polynomial(self, terms: Any, width: int | None = None) -> Polynomial:
        """The polynomial of a list of [number, monomial], whose variables must be numbered below `width`."""
        width = self.width if width is None else width
        if type(terms) is not list:
            raise MalformedCertificate("a polynomial must be a list of terms")
        result: Polynomial = {}
        for term in terms:
            if type(term) is not list or len(term) != 2 or type(term[1]) is not list or len(term[1]) > MOST_DEGREE:
                raise MalformedCertificate(f"a term must be [number, monomial], of degree at most {MOST_DEGREE}")
            monomial, least = tuple(term[1]), 0
            for index in monomial:
                if type(index) is not int or not least <= index < width:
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
        """A step about cases, a claim with an enclosure as its reason, or a claim with an identity."""
        is_new = self.version >= 3 and isinstance(step, dict)
        kinds = [kind for kind in ("claim", "split", "otherwise", "join") if is_new and kind in step] or ["claim"]
        if len(kinds) > 1 or (kinds == ["otherwise"] and step["otherwise"] is not True):
            raise MalformedCertificate('a step must have one of "claim", "split", "otherwise": true and "join"')
        if kinds != ["claim"]:
            is_integer = kinds == ["split"] and _get({"integer": False} | step, "integer", bool)
            polynomial = {} if kinds == ["otherwise"] else self.polynomial(step[kinds[0]])
            return _Step("integer" if is_integer else kinds[0], polynomial)
        if self.version >= 4 and is_new and "enclosure" in step:
            reason = self.read_enclosure(_get(step, "enclosure", dict))
            return _Step("claim", self.polynomial(_get(step, "claim", list)), enclosure=reason)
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

    def read_enclosure(self, record: dict[str, Any]) -> _Enclosure:
        """Reads the reason of an enclosure step, which must be about an elementary term and its own argument."""
        term, argument, order = (_get(record, key, int) for key in ("term", "argument", "order"))
        if term not in self.terms or not isinstance(KINDS[self.terms[term].kind], _Elementary):
            raise MalformedCertificate(f"an enclosure is about {term}, which is no elementary function")
        if self.terms[term].arguments[0] not in (_variable(argument), self.premises.abbreviations.get(argument)):
            raise MalformedCertificate(f"variable {argument} is not the argument of term {term}")
        points = [float(text) if text in ("-inf", "inf") else _number(text) for text in _get(record, "points", list)]
        if not 1 <= order <= MOST_ORDER or len(points) < 2 or points != sorted(points):
            raise MalformedCertificate(f"an enclosure needs an order from 1 to {MOST_ORDER}, and points in order")
        self.work += WORK_PER_TERM * order * len(points)
        return _Enclosure(term, argument, order, points, self.polynomial(record.get("turn", [])))

    def size(self, number: Number, power: int = 1) -> None:
        """Count the work of arithmetic on a long number."""
        self.count_work((power * (number.numerator.bit_length() + number.denominator.bit_length()) // 1000) ** 2)

    def count_work(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise MalformedCertificate("checking would take work out of all proportion to the size of the file")

    def monomial_range(
        self, monomial: tuple[int, ...], coefficient: Number, box: Callable[[int], Interval]
    ) -> Interval:
        """An interval that holds coefficient * monomial on the box."""
        result: Interval = coefficient, coefficient
        for variable, repeats in groupby(monomial):
            power, interval = len(list(repeats)), box(variable)
            for end in interval:
                self.size(1 if _is_infinite(end) else end, power)
            result = _product(result, _power(interval, power) if power > 1 else interval)
        return result

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        ranges = list(map(_outward, ranges))
        for end in (end for interval in ranges for end in interval if not _is_infinite(end)):
            self.size(end, term.detail if term.kind == "root" else 30)
        return _outward(KINDS[term.kind].enclosure(term, ranges))

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        result: Polynomial = defaultdict(int)
        self.spend(left, right, max([1, *(value.denominator for value in (*left.values(), *right.values()))]))
        for first, value in left.items():
            for second, other in right.items():
                result[tuple(sorted(first + second))] += value * other
        return {monomial: value for monomial, value in result.items() if value}

    def spend(self, left: Polynomial, right: Polynomial, scale: int) -> None:
        """Count the work of a product of polynomials before doing it."""
        length = scale.bit_length() + sum(
            max([v.numerator.bit_length() for v in p.values()], default=0) for p in (left, right)
        )
        degree = max(map(len, left), default=0) + max(map(len, right), default=0)
        self.count_work((1 + len(left) * len(right)) * (1 + degree // 16 + (length // 2000) ** 2))


def _plus(left: Polynomial, right: Polynomial, factor: Number = 1) -> Polynomial:
    """left + factor * right"""
    result = left | {monomial: left.get(monomial, 0) + factor * value for monomial, value in right.items()}
    return {monomial: value for monomial, value in result.items() if value}


def _reduced(numerator: int, denominator: int) -> Number:
    return Fraction(numerator, denominator) if numerator % denominator else numerator // denominator


def _variable(number: int) -> Polynomial:
    return {(number,): 1}


def _negative(polynomial: Polynomial) -> Polynomial:
    return {monomial: -value for monomial, value in polynomial.items()}


def _polynomials_in(formula: Formula) -> Iterator[Polynomial]:
    kind, content = formula
    if kind in ("and", "or", "not"):
        for part in [content] if kind == "not" else content:
            yield from _polynomials_in(part)
    else:
        yield content


# Interval arithmetic


def _is_infinite(end: Any) -> bool:
    return isinstance(end, float)


def _times(left: Any, right: Any) -> Any:
    if not (_is_infinite(left) or _is_infinite(right)):
        return left * right
    if left == 0 or right == 0:
        return 0
    return math.inf if (left > 0) == (right > 0) else -math.inf


def _product(left: Interval, right: Interval) -> Interval:
    products = [_times(first, second) for first in _ends(left) for second in _ends(right)]
    return min(products), max(products)


def _sum(left: Interval, right: Interval) -> Interval:
    low = -math.inf if _is_infinite(left[0]) or _is_infinite(right[0]) else left[0] + right[0]
    return low, math.inf if _is_infinite(left[1]) or _is_infinite(right[1]) else left[1] + right[1]


def _ends(interval: Interval) -> tuple[Any, ...]:
    return interval[:1] if interval[0] == interval[1] else interval


def _power(interval: Interval, power: int) -> Interval:
    low, high = interval
    ends = [low**power, high**power]
    return 0 if power % 2 == 0 and low < 0 < high else min(ends), max(ends)


def _inverse(interval: Interval) -> Interval:
    """An interval that holds the inverses of the numbers in this one, other than 0."""
    low, high = interval
    if low < 0 < high or low == high == 0:
        return -math.inf, math.inf
    pole = math.inf if high > 0 else -math.inf

    def inverse(end: Any) -> Any:
        if end == 0:
            return pole
        return 0 if _is_infinite(end) else 1 / Fraction(end)

    inverses = [inverse(end) for end in interval]
    return min(inverses), max(inverses)


def _signs(interval: Interval) -> set[int]:
    low, high = interval
    return {sign for sign, may in ((-1, low < 0), (0, low <= 0 <= high), (1, high > 0)) if may}


def _bits(number: Number) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


def _outward(interval: Interval, kept: int = PRECISION + 64, longest: int = 6 * PRECISION) -> Interval:
    """The interval, with each end of more than the `longest` bits rounded outward to those that are `kept`."""

    def below(end: Any) -> Any:
        if _is_infinite(end) or _bits(end) <= longest:
            return end
        shift = kept - end.numerator.bit_length() + end.denominator.bit_length()
        if shift <= 0:
            return end.numerator // (end.denominator << -shift) << -shift
        return Fraction((end.numerator << shift) // end.denominator, 1 << shift)

    return below(interval[0]), -below(-interval[1])


def _series(
    first: Number, x: Fraction, ratio: Callable[[int], tuple[int, int]], bits: int = PRECISION + 64
) -> Interval:
    """first * (1 + q_1 + q_1 q_2 + ...), where q_n is x times the fraction ratio(n). No q_n from the eighth on may
    exceed 1/2 in size.

    Terms are whole multiples of 2^-bits, and `error` bounds how far each is off. What follows the last is at most it.
    """
    term = total = 1 << bits
    error = slack = 0
    for n in count(1):
        top, bottom = ratio(n)
        top, bottom = top * x.numerator, bottom * x.denominator
        term, error = term * top // bottom, error * abs(top) // bottom + 2
        total, slack = total + term, slack + error
        if n >= 8 and abs(term) <= 2:
            break
    slack += abs(term) + error
    return _product((first, first), (Fraction(total - slack, 1 << bits), Fraction(total + slack, 1 << bits)))


@lru_cache(maxsize=4096)
def _exp(x: Fraction) -> Interval:
    """Encloses exp(x) by Taylor's series at x / 2^k, which is then squared k times. Far out, only one end is given."""
    if x == 0:
        return 1, 1
    if abs(x) > 1000:
        return (_exp(Fraction(1000))[0], math.inf) if x > 0 else (0, _exp(Fraction(-1000))[1])
    halvings = int(abs(x)).bit_length()
    result = _series(1, x, lambda n: (1, n << halvings))
    for _ in range(halvings):
        result = _outward(_power(result, 2))
    return result


@lru_cache(maxsize=4096)
def _log(x: Fraction) -> Interval:
    """log(2^k m) = k log 2 + log m, where log m = 2 (z + z^3 / 3 + z^5 / 5 + ...) for z = (m - 1) / (m + 1)."""

    if x <= 0:
        return -math.inf, math.inf
    if Fraction(1, 2) <= x <= 2:
        z = (x - 1) / (x + 1)
        return _series(2 * z, z * z, lambda n: (2 * n - 1, 2 * n + 1))
    k = x.numerator.bit_length() - x.denominator.bit_length()
    return _sum(_product((k, k), _log(Fraction(2))), _log(x / Fraction(2) ** k))


def _atan(x: Fraction, bits: int = PRECISION + 64) -> Interval:
    """Encloses atan(x) by Euler's series, in which each term is the last times 2n / (2n + 1) * x^2 / (1 + x^2)."""
    if abs(x) <= 1:
        return _series(x / (1 + x * x), x * x / (1 + x * x), lambda n: (2 * n, 2 * n + 1), bits)
    quarter_turn = _product((Fraction(1 if x > 0 else -1, 2),) * 2, _pi(bits))
    rest = _atan(1 / x)
    return quarter_turn[0] - rest[1], quarter_turn[1] - rest[0]


@lru_cache(maxsize=16)
def _pi(bits: int = PRECISION + 64) -> Interval:
    return _product((4, 4), _atan(Fraction(1), bits))


@lru_cache(maxsize=4096)
def _wave_at(x: Fraction, is_sine: bool) -> Interval:
    """Encloses sin(x) or cos(x) by Taylor's series, at x less whole turns.

    No slope exceeds 1, so the error in those turns is simply added.
    """
    if x == 0:
        return (0, 0) if is_sine else (1, 1)
    bits, error = PRECISION * (2 + _bits(x) // PRECISION), Fraction(0)
    if abs(x) > 4:
        least, most = _pi(bits)
        turns = round(x / (2 * least))
        x, error = x - 2 * turns * least, 2 * abs(turns) * (most - least)
    first, shift = (x, 1) if is_sine else (Fraction(1), 0)
    least, most = _series(first, -x * x, lambda n: (1, (2 * n + shift - 1) * (2 * n + shift)), bits)
    return _outward((max(-1, least - error), min(1, most + error)))


def _wave(angles: Interval, is_sine: bool) -> Interval:
    """The values at the two ends, and (-1)^k at each k pi (for the sine, each k pi + pi / 2) that may lie between."""
    if any(map(_is_infinite, angles)) or angles[1] - angles[0] >= 7:
        return -1, 1
    values = [value for end in _ends(angles) for value in _wave_at(Fraction(end), is_sine)]
    if angles[0] < angles[1]:
        first, last = (end - (Fraction(1, 2) if is_sine else 0) for end in _product(angles, _inverse(_pi())))
        values += [-1 if k % 2 else 1 for k in range(math.ceil(first), math.floor(last) + 1)[:2]]
    return min(values), max(values)


def _root(x: Fraction, degree: int) -> Interval:
    """Encloses a root of x by Newton's method in whole numbers, which falls to the floor of the root from above."""
    radicand = x.numerator * x.denominator ** (degree - 1) << degree * PRECISION
    unit = x.denominator << PRECISION
    root = radicand and 1 << -(-radicand.bit_length() // degree)
    while root and (lower := ((degree - 1) * root + radicand // root ** (degree - 1)) // degree) < root:
        root = lower
    return Fraction(root, unit), Fraction(root if root**degree == radicand else root + 1, unit)


def _real_power(x: Fraction, exponent: Number) -> Interval:
    """x^p = exp(p log x), for x >= 0 and p > 0."""
    return _rising(_exp, _outward(_product((exponent, exponent), _log(x))), (0, math.inf)) if x else (0, 0)


def _tanh(x: Fraction) -> Interval:
    """1 - 2 / (exp(2 x) + 1)"""
    return _sum((1, 1), _product((-2, -2), _inverse(_sum(_exp(2 * x), (1, 1)))))


def _asin(x: Fraction) -> Interval:
    """2 atan(x / (1 + sqrt(1 - x^2))), for x from -1 to 1."""
    tangent = _product((x, x), _inverse(_sum((1, 1), _root(1 - x * x, 2))))
    return _product((2, 2), _rising(_atan, _outward(tangent), (-1, 1)))


def _rising(function: Callable[[Fraction], Interval], interval: Interval, limits: Interval) -> Interval:
    """The range of a rising function, which has these limits at the two infinities."""
    values = {end: function(Fraction(end)) for end in _ends(interval) if not _is_infinite(end)}
    return values.get(interval[0], limits)[0], values.get(interval[1], limits)[1]


# The kinds of term


class _Kind:
    """The rules for one kind of term. A term is defined where its arguments are and its `restrictions` hold."""

    arity: tuple[int, float] = (1, 1)
    first_version = 4

    def read_detail(self, record: dict[str, Any], document: _Document) -> Any:
        return None

    def restrictions(self, term: _Term) -> list[Formula]:
        return []

    def is_partial(self, term: _Term) -> bool:
        """Whether it can be undefined although its arguments are defined."""
        return bool(self.restrictions(term))

    def domain(self, term: _Term) -> Formula:
        return "and", [*(("defined", argument) for argument in term.arguments), *self.restrictions(term)]

    def ties(self, term: _Term, own: Polynomial, document: _Document) -> list[Formula]:
        """What holds where it is defined. `own` is its variable."""
        return self.restrictions(term)

    def definition(self, term: _Term, own: Polynomial, document: _Document) -> Formula:
        return "and", [*(("defined", argument) for argument in term.arguments), *self.ties(term, own, document)]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        """An interval that holds the term's values where it is defined and its arguments lie in `ranges`."""
        raise NotImplementedError

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        """Intervals for the partial derivatives on these `ranges`, where it is defined and has values in `own`."""
        return []

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return f"{term.kind}({', '.join(arguments)})"


class _Quotient(_Kind):
    arity = (2, 2)

    def restrictions(self, term: _Term) -> list[Formula]:
        return [("!=", term.arguments[1])]

    def ties(self, term: _Term, own: Polynomial, document: _Document) -> list[Formula]:
        top, bottom = term.arguments
        return [("=", _plus(document.product(own, bottom), top, -1)), ("!=", bottom)]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _product(ranges[0], _inverse(ranges[1]))

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        return [_inverse(ranges[1]), _product((-own[1], -own[0]), _inverse(ranges[1]))]

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return "(" + "/".join(text if text.isalnum() else f"({text})" for text in arguments) + ")"


class _Root(_Kind):
    def read_detail(self, record: dict[str, Any], document: _Document) -> int:
        if not 2 <= (degree := _get(record, "degree", int)) <= 100:
            raise MalformedCertificate("the degree of a root must be from 2 to 100")
        return int(degree)

    def restrictions(self, term: _Term) -> list[Formula]:
        return [(">=", term.arguments[0])]

    def ties(self, term: _Term, own: Polynomial, document: _Document) -> list[Formula]:
        [variable] = own
        return [("=", _plus({variable * term.detail: 1}, term.arguments[0], -1)), (">=", own)]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        low, high = ranges[0]
        return _rising(lambda x: _root(x, term.detail), (max(low, 0), max(high, 0)), (0, math.inf))

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        return [_inverse(_product((term.detail, term.detail), _power(own, term.detail - 1)))]

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return f"sqrt({arguments[0]})" if term.detail == 2 else f"root({arguments[0]}, {term.detail})"


class _Maximum(_Kind):
    arity = (2, math.inf)

    def ties(self, term: _Term, own: Polynomial, document: _Document) -> list[Formula]:
        excesses = [_plus(own, argument, -1) for argument in term.arguments]
        return [*((">=", excess) for excess in excesses), ("or", [("=", excess) for excess in excesses])]

    def is_absolute_value(self, term: _Term) -> bool:
        return term.arguments[1:] == [_negative(term.arguments[0])]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        low, high = max(low for low, _ in ranges), max(high for _, high in ranges)
        return max(low, 0) if self.is_absolute_value(term) else low, high

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        """Intervals for the slopes.

        At a kink, a difference quotient is a mean of those of the arguments that may be the greatest.
        """
        may_be_greatest = [high >= own[0] for _, high in ranges]
        share = (1, 1) if may_be_greatest.count(True) == 1 else (0, 1)
        return [share if may else (0, 0) for may in may_be_greatest]

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        if self.is_absolute_value(term):
            return f"abs({min(arguments, key=lambda text: text.startswith('-'))})"
        return super().words(term, arguments, writer)


class _If(_Kind):
    """The term that is its first argument where the condition holds, and elsewhere its second, if there is one."""

    arity = (1, 2)

    def read_detail(self, record: dict[str, Any], document: _Document) -> Formula:
        return document.formula(_get(record, "condition", dict))

    def is_partial(self, term: _Term) -> bool:
        return len(term.arguments) == 1

    def in_each_case(self, term: _Term, about: list[Formula]) -> Formula:
        return "or", [("and", list(case)) for case in zip([term.detail, ("not", term.detail)], about)]

    def domain(self, term: _Term) -> Formula:
        return self.in_each_case(term, [("defined", argument) for argument in term.arguments])

    def definition(self, term: _Term, own: Polynomial, document: _Document) -> Formula:
        return self.in_each_case(term, [("=", _plus(own, argument, -1)) for argument in term.arguments])

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return f"({arguments[0]} if {' else '.join([writer.formula(term.detail), *arguments[1:]])})"


class _Floor(_Kind):
    """The whole number k with k <= u < k + 1."""

    first_version = 5

    def ties(self, term: _Term, own: Polynomial, document: _Document) -> list[Formula]:
        remainder = _plus(term.arguments[0], own, -1)
        return [(">=", remainder), (">", _plus(ONE, remainder, -1))]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        low, high = (end if _is_infinite(end) else math.floor(end) for end in ranges[0])
        return low, high

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        """There is no bound on the slope across a jump."""
        return [(0, math.inf)]


class _Elementary(_Kind):
    """A function t = f(u). It is smooth strictly between its `ends`, and continuous at an end where it is defined.

    Its derivative is a polynomial in u, 1 / u, t and one further function r, its companion; and so is the companion's.
    """

    ends: Interval = (-math.inf, math.inf)

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """t' and r'."""
        raise NotImplementedError

    def companion(self, argument: Interval) -> Interval:
        return 0, 0

    def is_defined_on(self, low: Any, high: Any) -> bool:
        return bool(self.ends[0] <= low and high <= self.ends[1])

    def factors(self, term: _Term, argument: Interval) -> list[Interval]:
        """The ranges of u, t and r."""
        wide = _outward(argument)
        return [argument, self.enclosure(term, [wide]), self.companion(wide)]

    def slopes(self, term: _Term, ranges: list[Interval], own: Interval) -> list[Interval]:
        return _trivariate_ranges([self.derivatives(term)[0]], [ranges[0], own, self.companion(ranges[0])])


class _Sine(_Elementary):
    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _wave(ranges[0], is_sine=True)

    def companion(self, argument: Interval) -> Interval:
        return _wave(argument, is_sine=False)

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """r = cos u: t' = r and r' = -t."""
        return {(0, 0, 1): 1}, {(0, 1, 0): -1}


class _Cosine(_Elementary):
    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _wave(ranges[0], is_sine=False)

    def companion(self, argument: Interval) -> Interval:
        return _wave(argument, is_sine=True)

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """r = sin u: t' = -r and r' = t."""
        return {(0, 0, 1): -1}, {(0, 1, 0): 1}


class _Exponential(_Elementary):
    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _rising(_exp, ranges[0], (0, math.inf))

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """t' = t."""
        return {(0, 1, 0): 1}, {}


class _Logarithm(_Elementary):
    ends = (0, math.inf)

    def restrictions(self, term: _Term) -> list[Formula]:
        return [(">", term.arguments[0])]

    def is_defined_on(self, low: Any, high: Any) -> bool:
        return bool(low > 0)

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _rising(_log, ranges[0], (-math.inf, math.inf))

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """t' = 1 / u."""
        return {(-1, 0, 0): 1}, {}


class _Power(_Elementary):
    """u^p for u >= 0, with a rational p > 0."""

    ends = (0, math.inf)

    def read_detail(self, record: dict[str, Any], document: _Document) -> Number:
        exponent = _number(record.get("exponent"))
        if not 0 < exponent <= MOST_DEGREE or _bits(exponent) > 4 * PRECISION:
            raise MalformedCertificate(f"the exponent of a power must be short, above 0 and at most {MOST_DEGREE}")
        return exponent

    def restrictions(self, term: _Term) -> list[Formula]:
        return [(">=", term.arguments[0])]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        low, high = ranges[0]
        return _rising(lambda x: _real_power(x, term.detail), (max(low, 0), max(high, 0)), (0, math.inf))

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """t' = p t / u."""
        return {(-1, 1, 0): term.detail}, {}

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return f"power({arguments[0]}, {term.detail})"


class _Arctangent(_Elementary):
    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _rising(_atan, ranges[0], (-_pi()[1] / 2, _pi()[1] / 2))

    def companion(self, argument: Interval) -> Interval:
        return _inverse(_sum((1, 1), _power(argument, 2)))

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """r = 1 / (1 + u^2): t' = r and r' = -2 u r^2."""
        return {(0, 0, 1): 1}, {(1, 0, 2): -2}


class _Arcsine(_Elementary):
    ends = (-1, 1)

    def restrictions(self, term: _Term) -> list[Formula]:
        return [(">=", _plus(ONE, term.arguments[0], sign)) for sign in (1, -1)]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        low, high = (max(-1, min(1, end)) for end in ranges[0])
        return _rising(_asin, (low, high), (-2, 2))

    def companion(self, argument: Interval) -> Interval:
        least, most = (min(1, end) for end in _power(argument, 2))
        return _inverse(_rising(lambda x: _root(x, 2), (1 - most, 1 - least), (0, 1)))

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """r = 1 / sqrt(1 - u^2): t' = r and r' = u r^3."""
        return {(0, 0, 1): 1}, {(1, 0, 3): 1}


class _HyperbolicTangent(_Elementary):
    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _rising(_tanh, ranges[0], (-1, 1))

    def companion(self, argument: Interval) -> Interval:
        least, most = _power(_rising(_tanh, argument, (-1, 1)), 2)
        return 1 - most, 1 - least

    def derivatives(self, term: _Term) -> tuple[Trivariate, Trivariate]:
        """r = 1 - t^2: t' = r and r' = -2 t r."""
        return {(0, 0, 1): 1}, {(0, 1, 1): -2}


class _Pi(_Kind):
    arity = (0, 0)

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return _pi()

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return "pi"


class _AnyNumber(_Kind):
    """A constant of which only an interval is known. The certificate's statement holds for each number in it."""

    arity = (0, 0)

    def read_detail(self, record: dict[str, Any], document: _Document) -> Interval:
        ends = list(map(_number, _get(record, "interval", list)))
        if len(ends) != 2 or ends[0] > ends[1]:
            raise MalformedCertificate("the interval of a number must be its two ends, in order")
        return ends[0], ends[1]

    def enclosure(self, term: _Term, ranges: list[Interval]) -> Interval:
        return term.detail[0], term.detail[1]

    def words(self, term: _Term, arguments: list[str], writer: "_Words") -> str:
        return f"(any number from {term.detail[0]} to {term.detail[1]})"


KINDS: dict[str, _Kind] = {
    "quotient": _Quotient(),
    "root": _Root(),
    "max": _Maximum(),
    "if": _If(),
    "floor": _Floor(),
    "sin": _Sine(),
    "cos": _Cosine(),
    "exp": _Exponential(),
    "log": _Logarithm(),
    "power": _Power(),
    "atan": _Arctangent(),
    "asin": _Arcsine(),
    "tanh": _HyperbolicTangent(),
    "pi": _Pi(),
    "number": _AnyNumber(),
}


# Enclosures of elementary functions


class Curve:
    """The function g(u) = sum(c u^i f(u)^j), for an elementary function f of this `kind` and `detail`.

    Its derivatives are such sums too, with powers of f's companion. `count_work` is told of the work.
    """

    def __init__(
        self, kind: str, detail: Any, g: Trivariate, order: int, count_work: Callable[[int], None] = lambda work: None
    ) -> None:
        rules = KINDS[kind]
        assert isinstance(rules, _Elementary)
        self.kind = rules
        self.term = _Term(kind, [], detail)
        self.order = order
        self.count_work = count_work
        # The k-th derivative over k!, for each k.
        self.taylor = [g]
        for k in range(1, max(order, 2) + 1):
            self.taylor.append(self.derivative(self.taylor[-1], Fraction(1, k)))

    def derivative(self, g: Trivariate, factor: Fraction) -> Trivariate:
        """Times `factor`. By the product rule, with u' = 1."""
        result: Trivariate = defaultdict(int)
        slopes: list[Trivariate] = [{(0, 0, 0): 1}, *self.kind.derivatives(self.term)]
        for powers, value in g.items():
            self.count_work(10 * (1 + (_bits(value) // 1000) ** 2))
            for place in (place for place in range(3) if powers[place]):
                for inner, coefficient in slopes[place].items():
                    raised = [own + other for own, other in zip(powers, inner)]
                    raised[place] -= 1
                    result[raised[0], raised[1], raised[2]] += factor * value * (powers[place] * coefficient)
        return {powers: value for powers, value in result.items() if value}

    def coefficients(self, orders: range, interval: Interval) -> list[Interval]:
        """The ranges of these Taylor coefficients, for u in the interval."""
        factors = self.kind.factors(self.term, interval)
        length = max([0, *(_bits(end) for factor in factors for end in factor if not _is_infinite(end))])
        for k in orders:
            self.count_work(sum(30 + (sum(map(abs, powers)) * length // 1000) ** 2 for powers in self.taylor[k]))
        return _trivariate_ranges([self.taylor[k] for k in orders], factors)

    def is_nonnegative(self, low: Any, high: Any) -> bool:
        """Whether one of three tests shows g >= 0 wherever f is defined from `low` to `high`."""
        if not self.kind.ends[0] <= low <= high <= self.kind.ends[1] or (_is_infinite(low) and low == high):
            return False
        if self.coefficients(range(1), (low, high))[0][0] >= 0:
            return True
        # Taylor's theorem: g(c + d) = sum(g_k(c) d^k for k < n) + g_n(u) d^n for some u between, by Horner's rule.
        for centre in (end for end in (low, high) if self.kind.ends[0] < end < self.kind.ends[1]):
            distance = _sum((low, high), (-centre, -centre))
            [total] = self.coefficients(range(self.order, self.order + 1), (low, high))
            for coefficient in reversed(self.coefficients(range(self.order), (centre, centre))):
                total = _outward(_sum(coefficient, _product(distance, total)))
            if total[0] >= 0:
                return True
        if _is_infinite(low) or _is_infinite(high):
            return False
        # g exceeds its chord by g_2(u) (x - low) (x - high), for some u between.
        least = min(self.coefficients(range(1), (end, end))[0][0] for end in (low, high))
        bend = max(0, self.coefficients(range(2, 3), (low, high))[0][1])
        return not _is_infinite(bend) and bool(least >= bend * Fraction(high - low, 2) ** 2)


def _trivariate_ranges(sums: list[Trivariate], factors: list[Interval]) -> list[Interval]:
    """Term by term, for these ranges of u, t and r. The powers of u are exact, since their terms may cancel."""

    @cache
    def raised(place: int, power: int) -> Interval:
        base = factors[place] if power > 0 else _inverse(factors[place])
        if place == 0 and power > 0:
            return _power(base, power)
        short = partial(_outward, kept=CURVE_PRECISION, longest=3 * CURVE_PRECISION)
        return short(_power(short(base), abs(power)))

    def term_by_term(g: Trivariate) -> Interval:
        total: Interval = 0, 0
        for powers, value in g.items():
            part: Interval = value, value
            for place, power in enumerate(powers):
                part = _product(part, raised(place, power)) if power else part
            total = _sum(total, part)
        return total

    def by_horner(g: Trivariate) -> Interval:
        """The range of g by Horner's rule in t, where all terms have the same powers of u and r.

        It can tell the sign of t^2 + 2 t on a half-line.
        """
        [(i, k)], total = {(i, k) for i, _, k in g}, (0, 0)
        for j in range(max(j for _, j, _ in g), -1, -1):
            total = _sum(_product(total, factors[1]), (g.get((i, j, k), 0),) * 2)
        return _product(total, term_by_term({(i, 0, k): 1}))

    ranges = list(map(term_by_term, sums))
    for number, (g, (low, high)) in enumerate(zip(sums, ranges)):
        if (_is_infinite(low) or _is_infinite(high)) and len({(i, k) for i, _, k in g}) == 1:
            least, most = by_horner(g)
            ranges[number] = max(low, least), min(high, most)
    return list(map(_outward, ranges))


# The facts that a problem gives


class _Scope(NamedTuple):
    """Where a formula is being unfolded.

    `guard` is 1 where a formula is required, and 0 elsewhere. The terms in `defined` are defined where it is 1.
    """

    guard: Polynomial
    defined: set[int]


class _Premises:
    """Unfolds formulas and terms into polynomial facts, in the variables, the terms and further ones for the cases.

    Take a feasible point. In turn, give each term its value at the values of its arguments, or 0 if it has none there.
    In each Or that is required, choose one alternative that holds: its case is 1, and all other cases are 0. Then each
    of the `facts` is >= 0, or > 0 if it is strict, and in each of the `equations` the product of the factors is 0.
    """

    def __init__(self, document: _Document) -> None:
        """The first facts, equations and matrices are those that the problem states."""
        self.document = document
        self.terms = document.terms
        self.top = _Scope(ONE, set())
        self.facts = [(g, number in document.strict) for number, g in enumerate(document.inequalities)]
        self.equations = [[h] for h in document.equalities]
        self.cases: list[int] = []
        # For each term, the guards under which it is defined; and for each abbreviation, what it stands for.
        self.guards: dict[int, list[Polynomial]] = defaultdict(list)
        self.abbreviations: dict[int, Polynomial] = {}
        self.constants, self.total = document.constants, document.total
        entries = [entry for matrix in document.matrices for row in matrix for entry in row]
        plain = [document.objective, *document.inequalities, *document.equalities, *entries] if self.terms else []
        required = [("term", number) for number in sorted(self.total.union(*map(self.terms_in, plain)))]
        # Depth first and from left to right, without recursion.
        stack: list[Iterator[tuple[Formula, _Scope]]] = [((f, self.top) for f in [*required, *document.logic()])]
        while stack:
            document.count_work(1)
            if (task := next(stack[-1], None)) is None:
                stack.pop()
            else:
                stack.append(self.unfold(*task))

    def terms_in(self, polynomial: Polynomial) -> list[int]:
        self.document.count_work(len(polynomial))
        return sorted({variable for monomial in polynomial for variable in monomial if variable in self.terms})

    def possibly_undefined(self, polynomial: Polynomial, scope: _Scope) -> list[int]:
        """The polynomial's terms that are not known to be defined in this scope."""
        known = (self.total, self.top.defined, scope.defined)
        return [term for term in self.terms_in(polynomial) if not any(term in part for part in known)]

    def unfold(self, formula: Formula, scope: _Scope) -> Iterator[tuple[Formula, _Scope]]:
        """States what the formula says directly, and yields the parts that remain to be unfolded."""
        kind, content = formula
        if kind == "term":
            scope = self.top if content in self.total else scope
            if content not in scope.defined and content not in self.top.defined:
                scope.defined.add(content)
                self.guards[content].append(scope.guard)
                term = self.terms[content]
                yield KINDS[term.kind].definition(term, _variable(content), self.document), scope
        elif kind == "and":
            yield from ((part, scope) for part in content)
        elif kind == "or":
            yield from self.alternatives(content, scope)
        elif kind == "not":
            yield self.negation(content, scope), scope
        else:
            yield from ((("term", term), scope) for term in self.terms_in(content))
            if kind == "=":
                self.state_product([content], scope)
            elif kind != "defined":
                self.state_inequality(kind, content, scope)

    def state_product(self, factors: list[Polynomial], scope: _Scope) -> None:
        self.equations.append(factors if scope is self.top else [scope.guard, *factors])

    def state_inequality(self, kind: str, polynomial: Polynomial, scope: _Scope) -> None:
        """Appends the fact that an inequality gives.

        Under the guard g, p >= 0 gives g p >= 0, and p > 0 gives g p + 1 - g > 0. And p != 0 is p^2 > 0.
        """
        fact = self.document.product(polynomial, polynomial) if kind == "!=" else polynomial
        if scope is not self.top:
            fact = self.document.product(scope.guard, fact)
            fact = fact if kind == ">=" else _plus(_plus(fact, ONE), scope.guard, -1)
        self.facts.append((fact, kind != ">="))

    def negation(self, formula: Formula, scope: _Scope) -> Formula:
        """A relation fails where one of its terms is undefined, or else where the opposite relation holds."""
        kind, content = formula
        if kind == "not":
            return content[0], content[1]
        if kind in ("and", "or"):
            return "or" if kind == "and" else "and", [("not", part) for part in content]
        possibly_undefined = [self.terms[number] for number in self.possibly_undefined(content, scope)]
        ways: list[Formula] = [("not", KINDS[term.kind].domain(term)) for term in possibly_undefined]
        if kind in ("=", "!="):
            ways.append(("!=" if kind == "=" else "=", content))
        elif kind != "defined":
            ways.append((">" if kind == ">=" else ">=", _negative(content)))
        return "or", ways

    def possible(self, parts: list[Formula], scope: _Scope) -> list[Formula]:
        """The alternatives that are possible. That a term is undefined is not, if it is known to be defined."""
        return [f for f in parts if f[0] != "not" or f[1][0] != "defined" or self.possibly_undefined(f[1][1], scope)]

    def alternatives(self, parts: list[Formula], scope: _Scope) -> Iterator[tuple[Formula, _Scope]]:
        """Unfolds a disjunction: of equations as their product, and otherwise with binary variables for its cases."""
        parts = self.possible(parts, scope)
        if len(parts) <= 1:
            yield parts[0] if parts else (">=", ABSURD), scope
        elif all(kind == "=" and not self.possibly_undefined(content, scope) for kind, content in parts):
            self.state_product([content for _, content in parts], scope)
        else:
            chosen = range(self.document.width, self.document.width + len(parts) - 1)
            self.document.width += len(chosen)
            self.cases += chosen
            last = _plus(scope.guard, {(case,): 1 for case in chosen}, -1)
            self.facts.append((last, False))
            guards = [*map(_variable, chosen), last]
            inherited = () if scope is self.top else scope.defined
            self.document.count_work(len(parts) * len(inherited) // 20)
            yield from ((part, _Scope(guard, set(inherited))) for part, guard in zip(parts, guards))

    def add_angles(self, circles: list[Any], angles: list[Any]) -> None:
        """cos^2 + sin^2 = 1 for each of the `circles`. Each of the `angles` is a sine or cosine of a whole combination
        sum(k u), which is a part of the product of the (cos u + i sin u)^k.
        """
        for circle in circles:
            cosine, sine, _ = self.circle(circle)
            self.equations.append([{(cosine, cosine): 1, (sine, sine): 1, (): -1}])
        for entry in angles:
            number = _get(entry, "term", int)
            total = dict[tuple[int, ...], Number]()
            product = self.document.product
            real, imaginary = ONE, dict[tuple[int, ...], Number]()
            for part in _get(entry, "sum", list):
                times, (cosine, sine, angle) = _get(part, "times", int), self.circle(part)
                total = _plus(total, angle, times)
                along = _variable(cosine)
                across = _variable(sine)
                across = across if times > 0 else _negative(across)
                for _ in range(abs(times)):
                    real, imaginary = (
                        _plus(product(real, along), product(imaginary, across), -1),
                        _plus(product(real, across), product(imaginary, along)),
                    )
            is_cosine = self.angle_of(number, "cos") == total
            if not is_cosine and self.angle_of(number, "sin") != total:
                raise MalformedCertificate(f"term {number} is no sine or cosine of that sum of angles")
            self.equations.append([_plus(_variable(number), real if is_cosine else imaginary, -1)])

    def add_abbreviations(self, polynomials: list[Polynomial]) -> None:
        """Makes each polynomial a new variable, with the equation that says what it stands for."""
        for polynomial in polynomials:
            self.abbreviations[self.document.width] = polynomial
            self.equations.append([_plus(_variable(self.document.width), polynomial, -1)])
            self.document.width += 1

    def circle(self, entry: Any) -> tuple[int, int, Polynomial]:
        cosine, sine = _get(entry, "cos", int), _get(entry, "sin", int)
        angle = self.angle_of(cosine, "cos")
        if angle is None or self.angle_of(sine, "sin") != angle:
            raise MalformedCertificate(f"terms {cosine} and {sine} are not the cosine and the sine of one angle")
        return cosine, sine, angle

    def angle_of(self, number: int, kind: str) -> Polynomial | None:
        """The argument of a term of this kind that is defined at every feasible point."""
        is_such = number in self.top.defined and self.terms[number].kind == kind
        return self.terms[number].arguments[0] if is_such else None


# The steps that prove the bound


class _Checker(_Document):
    """Checks the steps in turn.

    Every fact is >= 0, and a strict one > 0, at each feasible point that is in all open cases.
    """

    def check(self) -> None:
        self.check_bound()
        if self.value is not None:
            _Cube(self).check_value()

    def learn_premises(self) -> None:
        """Takes the facts that the problem gives, and makes the box."""
        # Each fact, whether it is strict, and what it replaced in the box: a variable and its old ends.
        self.facts: list[tuple[Polynomial, bool, Any]] = []
        self.lower: dict[int, Any] = defaultdict(lambda: -math.inf, dict.fromkeys(self.premises.cases, 0))
        self.upper: dict[int, Any] = defaultdict(lambda: math.inf, dict.fromkeys(self.premises.cases, 1))
        # The variables whose interval is empty.
        self.empty: set[int] = set()
        floors = (number for number, term in self.terms.items() if term.kind == "floor")
        self.whole = self.integers.union(self.premises.cases, floors)
        # Each open split, the number of facts before it, and the last fact of its first case once that has ended.
        self.cases: list[tuple[_Step, int, Polynomial | None]] = []
        # The facts take the constants to be defined, so that is shown first, and without them.
        for number in sorted(self.premises.constants):
            term = self.terms[number]
            if not all(_signs(self.range_of(p)) <= SIGNS[kind] for kind, p in KINDS[term.kind].restrictions(term)):
                raise FalseCertificate(f"term {number} is a constant that is not seen to be defined")
            self.bound_term(number, term)
        for fact, is_strict in self.premises.facts:
            self.learn(fact, is_strict)
        for number in sorted(self.terms.keys() - self.premises.constants):
            self.bound_term(number, self.terms[number])
        for number, polynomial in self.premises.abbreviations.items():
            self.set_interval(number, *self.range_of(polynomial))

    def check_bound(self) -> None:
        """Checks each step in turn, and that the last one claims the bound."""
        self.learn_premises()
        for number, step in enumerate(self.steps, 1):
            try:
                if step.enclosure:
                    self.check_enclosure(step.polynomial, step.enclosure)
                else:
                    (self.check_claim if step.kind == "claim" else self.check_case)(step)
            except FalseCertificate as error:
                raise FalseCertificate(f"step {number} of {len(self.steps)} fails: {error}") from None
        if self.cases:
            raise FalseCertificate("a case is still open after the last step")
        if not self.steps or self.facts[-1][0] != self.conclusion():
            raise FalseCertificate(f"step {len(self.steps)}, the last, does not claim what the bound says")

    def conclusion(self) -> Polynomial:
        """What the last step must claim."""
        if self.bound is None:
            return ABSURD
        excess = _plus(self.objective, ONE, -self.bound)
        return excess if self.sense == "min" else _negative(excess)

    def bound_term(self, number: int, term: _Term) -> None:
        """Puts the term's enclosure into the box. One that may be undefined may also be 0."""
        ranges = [self.range_of(argument) for argument in term.arguments]
        if any(low > high for low, high in ranges):
            return
        low, high = self.enclosure(term, ranges)
        if number not in self.premises.top.defined:
            low, high = min(low, 0), max(high, 0)
        self.set_interval(number, max(low, self.lower[number]), min(high, self.upper[number]))

    def set_interval(self, variable: int, low: Any, high: Any) -> None:
        self.lower[variable], self.upper[variable] = low, high
        if low > high:
            self.empty.add(variable)
        else:
            self.empty.discard(variable)

    def range_of(self, polynomial: Polynomial) -> Interval:
        return self.least_value(polynomial), -self.least_value(_negative(polynomial))

    def learn(self, fact: Polynomial, is_strict: bool = False) -> None:
        terms, replaced = [monomial for monomial in fact if monomial], None
        if len(terms) == 1 and len(terms[0]) == 1:
            [variable], slope = terms[0], fact[terms[0]]
            end = _reduced(*Fraction(-fact.get((), 0), slope).as_integer_ratio())
            _, low, high = replaced = variable, self.lower[variable], self.upper[variable]
            self.set_interval(variable, *((max(low, end), high) if slope > 0 else (low, min(high, end))))
        self.facts.append((fact, is_strict, replaced))

    def check_case(self, step: _Step) -> None:
        """Opens a split, passes to its second case, or joins the two."""
        if step.kind == "integer" and not all(
            value.denominator == 1 and self.whole.issuperset(monomial) for monomial, value in step.polynomial.items()
        ):
            raise FalseCertificate("an integer split needs whole coefficients, and variables that are whole numbers")
        if step.kind in ("split", "integer"):
            self.cases.append((step, len(self.facts), None))
            return self.learn(step.polynomial)
        if not self.cases or (self.cases[-1][2] is None) != (step.kind == "otherwise"):
            raise FalseCertificate('each "split" must be followed by one "otherwise" and then one "join"')
        (split, earlier, first), last = self.cases.pop(), self.facts[-1][0]
        while len(self.facts) > earlier:
            if replaced := self.facts.pop()[2]:
                self.set_interval(*replaced)
        if step.kind == "join":
            if any(conclusion not in (step.polynomial, ABSURD) for conclusion in (first, last)):
                raise FalseCertificate("a case ends neither in what is joined nor in -1")
            return self.learn(step.polynomial)
        self.cases.append((split, earlier, last))
        if split.kind == "integer":
            # A whole number that is negative is at most -1.
            return self.learn(_plus(ABSURD, split.polynomial, -1))
        self.learn(_negative(split.polynomial), is_strict=True)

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
        cofactors = {times: self.sum_of_squares(group) for times, group in by_times.items()}
        for times, (total, denominator) in self.with_short_products(cofactors).items():
            parts.append((Fraction(-1, denominator), [total, *self.cited(times)]))
        for factor, index in step.multiples:
            if not 0 <= index < len(self.premises.equations):
                raise FalseCertificate(f"there is no equality {index}")
            parts.append((-1, [factor, *self.premises.equations[index]]))
        for weight, vector, index in step.forms:
            if not 0 <= index < len(self.matrices) or len(vector) != len(self.matrices[index]):
                raise FalseCertificate(f"there is no matrix {index} with {len(vector)} rows")
            self.count_work(len(vector) ** 2)
            rows = zip(vector, self.matrices[index])
            parts += [(-weight, [left, entry, right]) for left, row in rows for entry, right in zip(row, vector)]
        if self.least_value(self.sum_of_products(parts)) < 0:
            raise FalseCertificate("its remainder is not nonnegative by interval arithmetic")
        self.learn(step.polynomial)

    def check_enclosure(self, claim: Polynomial, reason: _Enclosure) -> None:
        """Checks an enclosure, and learns its claim.

        The claim is a function of one variable, which must be nonnegative between each two of the points.
        """
        term, function = self.terms[reason.term], claim
        low, high = self.range_of(_plus(_variable(reason.argument), reason.turn, -1))
        if reason.turn:
            term, function = self.turned(claim, reason)
        if any(variable not in (reason.argument, reason.term) for monomial in function for variable in monomial):
            raise FalseCertificate("an enclosure may hold only its term and that term's argument")
        kind, guards = KINDS[term.kind], self.premises.guards[reason.term]
        assert isinstance(kind, _Elementary)
        if any(self.least_value(guard) > 0 for guard in guards):
            low, high = max(low, kind.ends[0]), min(high, kind.ends[1])
        elif not kind.is_defined_on(low, high):
            raise FalseCertificate(f"term {reason.term} is not seen to be defined")
        in_powers = {(m.count(reason.argument), m.count(reason.term), 0): value for m, value in function.items()}
        curve = Curve(term.kind, term.detail, in_powers, reason.order, self.count_work)
        if low <= high and not (reason.points[0] <= low and high <= reason.points[-1]):
            raise FalseCertificate("the points of an enclosure do not cover the range of its argument")
        for start, end in pairwise(reason.points):
            if not curve.is_nonnegative(start, end):
                raise FalseCertificate(f"the enclosure is not seen to hold from {str(start)[:40]} to {str(end)[:40]}")
        self.learn(claim)

    def turned(self, claim: Polynomial, reason: _Enclosure) -> tuple[_Term, Polynomial]:
        """The term and the claim with w + k pi / 2 put in for the argument, whose variable then stands for w.

        For k = 0, 1, 2, 3 the sine becomes sin w, cos w, -sin w and -cos w. The cosine is one step further on.
        """
        term = self.terms[reason.term]
        [(monomial, share), *others] = reason.turn.items()
        is_pi = len(monomial) == 1 and monomial[0] in self.terms and self.terms[monomial[0]].kind == "pi"
        if others or not is_pi or (2 * share).denominator != 1 or monomial == (reason.argument,):
            raise FalseCertificate("a turn must be a whole multiple of pi / 2, and that pi must not be the argument")
        if term.kind not in ("sin", "cos"):
            raise FalseCertificate("only a sine or a cosine can be turned")
        quarters = int(2 * share + ("sin", "cos").index(term.kind)) % 4
        images: dict[int, Polynomial] = {
            reason.argument: _plus(_variable(reason.argument), reason.turn),
            reason.term: {(reason.term,): 1 if quarters < 2 else -1},
        }
        parts = [(value, [images.get(v, _variable(v)) for v in monomial]) for monomial, value in claim.items()]
        return term._replace(kind=("sin", "cos")[quarters % 2]), self.sum_of_products(parts)

    # The sums below clear denominators and work in integers, which is many times faster than Fraction.

    def with_short_products(self, cofactors: dict[tuple[int, ...], Cleared]) -> dict[tuple[int, ...], Cleared]:
        """The same sum of cofactors times products of facts, with no product of more than three.

        By Horner's rule, products that begin alike share the work on their common beginning.
        """
        powers: dict[tuple[int, ...], Cleared] = {}
        by_length = defaultdict(list)
        for times in cofactors:
            by_length[len(times)].append(times)
        for length in range(max(by_length, default=0), 3, -1):
            for times in by_length[length]:
                # A number takes all repeats of the last fact at once, since that power serves many products.
                repeats = len(list(next(groupby(reversed(times)))[1])) if list(cofactors[times][0]) == [()] else 1
                for run in (times[-k:] for k in range(1, repeats + 1) if times[-k:] not in powers):
                    powers[run] = self.fused(powers.get(run[1:], (ONE, 1)), self.integral(self.cited(run)[0]), ({}, 1))
                rest = times[:-repeats]
                by_length[len(rest)] += [] if rest in cofactors else [rest]
                cofactors[rest] = self.fused(
                    cofactors.pop(times), powers[times[-repeats:]], cofactors.get(rest, ({}, 1))
                )
        return cofactors

    def fused(self, left: Cleared, right: Cleared, rest: Cleared) -> Cleared:
        """left * right + rest"""
        common = self.common_multiple({left[1] * right[1], rest[1]})
        self.spend(left[0], right[0], common)
        self.count_work(len(rest[0]))
        total: Polynomial = defaultdict(int, {m: value * (common // rest[1]) for m, value in rest[0].items()})
        for monomial, value in right[0].items():
            value *= common // (left[1] * right[1])
            for other, factor in left[0].items():
                total[tuple(sorted(other + monomial))] += value * factor
        return total, common

    def sum_of_squares(self, squares: list[tuple[Number, Polynomial]]) -> Cleared:
        """The sum of weight * base^2, as a polynomial with whole coefficients and its common denominator."""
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
        """The sum, expanded. It is worked out in whole numbers, one denominator at a time."""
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
            # The common multiple with each denominator that a term has so far.
            common = {denominator: denominator}
            for monomial, value in total.items():
                top, bottom = remainder.get(monomial, (0, denominator))
                if bottom not in common:
                    common[bottom] = self.common_multiple({bottom, denominator})
                both = common[bottom]
                remainder[monomial] = top * (both // bottom) + value * (both // denominator), both
        return {monomial: Fraction(top, bottom) for monomial, (top, bottom) in remainder.items() if top}

    def integral(self, polynomial: Polynomial) -> Cleared:
        """The polynomial scaled to whole coefficients, and the number by which it is then to be divided."""
        common = self.common_multiple({value.denominator for value in polynomial.values()})
        if common == 1:
            return polynomial, 1
        self.spend(polynomial, {(): common}, 1)
        return {monomial: v.numerator * (common // v.denominator) for monomial, v in polynomial.items()}, common

    def common_multiple(self, numbers: set[int]) -> int:
        result = 1
        for number in numbers:
            result = math.lcm(result, number)
            if result >> 1000:
                self.size(result)
        return result

    def least_value(self, polynomial: Polynomial) -> Any:
        """A lower bound on the box, term by term: a number, or minus infinity. On an empty box it is infinity."""
        # The numerators of the terms, by their denominators. There are few of those, and whole numbers add quickly.
        sums: dict[int, int] = defaultdict(int)
        is_bounded = True
        for monomial, coefficient in polynomial.items():
            if self.version >= 4 and not self.empty.isdisjoint(monomial):
                return math.inf
            if len(monomial) == 1 and monomial[0] not in self.empty:
                factor = coefficient
                end = (self.lower if coefficient.numerator > 0 else self.upper)[monomial[0]]
            else:
                factor = 1
                end = self.monomial_range(monomial, coefficient, lambda v: (self.lower[v], self.upper[v]))[0]
            if _is_infinite(end):
                is_bounded = False
            elif end:
                self.size(end)
                sums[factor.denominator * end.denominator] += factor.numerator * end.numerator
        if not is_bounded:
            return -math.inf
        common = self.common_multiple(set(sums))
        return _reduced(sum(total * (common // denominator) for denominator, total in sums.items()), common)


# The point that proves the value


class _Enclosed(NamedTuple):
    """A function on the cube: its value at the centre, its range, and its derivative by each parameter that matters."""

    centre: Interval
    range: Interval
    gradient: dict[int, Interval]


class _Cube:
    """Checks that a feasible point lies in a small cube.

    The coordinates are affine in m parameters t, which range over [-1, 1]^m.

    If each of the m equations h_j is continuous there, at most 0 where t_j = -1 and at least 0 where t_j = 1, then they
    have a common zero in the cube (the theorem of Poincare and Miranda). All else is shown on the whole cube.
    """

    def __init__(self, document: _Document) -> None:
        """Encloses each coordinate, and then each term, on the cube."""
        self.document = document
        # The terms that are undefined on the whole cube (False), or that nothing is known of (None).
        self.undefined: dict[int, bool | None] = {}
        # The polynomials that are known to vanish at the point.
        self.zeros: set[frozenset[Any]] = set()
        self.values: list[_Enclosed] = []
        for coordinate in document.coordinates:
            centre = coordinate.get((), 0)
            slopes = {m[0]: (value, value) for m, value in coordinate.items() if m}
            self.values.append(self.by_mean_value((centre, centre), slopes))
        for number in document.own_terms:
            term = document.terms[number]
            is_defined = self.holds(KINDS[term.kind].domain(term))
            value = self.term(term) if is_defined else None
            if value is None:
                self.undefined[number] = False if is_defined is False else None
            self.values.append(value or _Enclosed((0, 0), (0, 0), {}))

    def check_value(self) -> None:
        """Checks that the cube holds a zero of the equations that is feasible and reaches the stated value."""
        document = self.document
        for number, equation in enumerate(document.zeros):
            centre, _, gradient = self.enclosed(equation)
            own_slope = gradient.pop(number, (0, 0))[0]
            low, high = self.by_mean_value(centre, gradient).range
            if not self.holds(("defined", equation)) or own_slope < max(-low, high):
                raise FalseCertificate(f"equation {number} of the point is not seen to change its sign across the cube")
        self.zeros = {frozenset(side.items()) for h in document.zeros for side in (h, _negative(h))}
        for variable in document.integers:
            if self.values[variable].gradient or self.values[variable].centre[0].denominator != 1:
                raise FalseCertificate(f"coordinate {variable} of the point is not a whole number")
        constraints = document.plain_constraints() + document.logic()
        for number, constraint in enumerate(constraints, 1):
            if not self.holds(constraint):
                raise FalseCertificate(f"constraint {number} of {len(constraints)} is not seen to hold at the point")
        if not all(map(self.is_semidefinite, document.matrices)):
            raise FalseCertificate("a matrix is not seen to be semidefinite at the point")
        excess = _plus(document.objective, ONE, -(document.value or 0))
        if not self.holds((">=", _negative(excess) if document.sense == "min" else excess)):
            raise FalseCertificate("the objective is not seen to reach the value at the point")

    def holds(self, formula: Formula) -> bool | None:
        """True or False if the formula is that on the whole cube, and otherwise None."""
        kind, content = formula
        if kind == "not":
            truth = self.holds(content)
            return None if truth is None else not truth
        if kind in ("and", "or"):
            # One true part decides an "or", and one false part an "and".
            truths, deciding = list(map(self.holds, content)), kind == "or"
            if deciding in truths:
                return deciding
            return None if None in truths else not deciding
        undefined = [
            self.undefined[variable] for monomial in content for variable in monomial if variable in self.undefined
        ]
        if undefined:
            return False if False in undefined else None
        if kind == "defined":
            return True
        if frozenset(content.items()) in self.zeros:
            return 0 in SIGNS[kind]
        signs = _signs(self.term_by_term(content, "range"))
        signs = _signs(self.enclosed(content).range) if len(signs) > 1 else signs
        if signs <= SIGNS[kind]:
            return True
        return False if signs.isdisjoint(SIGNS[kind]) else None

    def is_semidefinite(self, matrix: list[list[Polynomial]]) -> bool:
        """The middle matrix, less the sum of each row's radii on the diagonal, has no negative pivot."""
        if not all(self.holds(("defined", entry)) for row in matrix for entry in row):
            return False
        ranges = [[self.enclosed(entry).range for entry in row] for row in matrix]
        rows = [[Fraction(low + high, 2) for low, high in row] for row in ranges]
        for number, row in enumerate(ranges):
            rows[number][number] -= sum(Fraction(high - low, 2) for low, high in row)
        while rows:
            *last, pivot = rows.pop()
            self.document.count_work(len(last) ** 2 * (1 + (_bits(pivot) // 1000) ** 2))
            if pivot < 0 or (pivot == 0 and any(last)):
                return False
            rows = [[x - (a * b / pivot if a else 0) for x, b in zip(row, last)] for row, a in zip(rows, last)]
        return True

    def term(self, term: _Term) -> _Enclosed | None:
        """Encloses a term that is defined on the whole cube. None if it may jump there, or has no finite slope."""
        if term.kind == "if":
            truth = self.holds(term.detail)
            return None if truth is None else self.enclosed(term.arguments[0 if truth else 1])
        arguments = list(map(self.enclosed, term.arguments))
        ranges = [argument.range for argument in arguments]
        own = self.document.enclosure(term, ranges)
        if any(map(_is_infinite, own)):
            return None
        if own[0] == own[1] or not any(argument.gradient for argument in arguments):
            return _Enclosed(own, own, {})
        slopes = list(map(_outward, KINDS[term.kind].slopes(term, ranges, own)))
        if any(_is_infinite(end) for slope in slopes for end in slope):
            return None
        centre = self.document.enclosure(term, [argument.centre for argument in arguments])
        return _Enclosed(centre, own, self.chain_rule(list(zip(slopes, arguments))))

    def enclosed(self, polynomial: Polynomial) -> _Enclosed:
        """Encloses a polynomial by the mean value theorem, and also term by term. It keeps the tighter ends."""
        derivatives: dict[int, Polynomial] = defaultdict(dict)
        for monomial, value in polynomial.items():
            for variable in (variable for variable in set(monomial) if self.values[variable].gradient):
                place = monomial.index(variable)
                derivatives[variable][monomial[:place] + monomial[place + 1 :]] = value * monomial.count(variable)
        parts = [(self.term_by_term(slope, "range"), self.values[v]) for v, slope in derivatives.items()]
        result = self.by_mean_value(self.term_by_term(polynomial, "centre"), self.chain_rule(parts))
        low, high = self.term_by_term(polynomial, "range") if parts else result.range
        return result._replace(range=(max(low, result.range[0]), min(high, result.range[1])))

    def chain_rule(self, parts: list[tuple[Interval, _Enclosed]]) -> dict[int, Interval]:
        gradient: dict[int, Interval] = {}
        for slope, inner in parts:
            self.document.count_work(len(inner.gradient) * (1 + (_bits(slope[0]) // 1000) ** 2))
            for parameter, derivative in inner.gradient.items():
                low, high = _product(slope, derivative)
                least, most = gradient.get(parameter, (0, 0))
                gradient[parameter] = least + low, most + high
        return {parameter: _outward(slope) for parameter, slope in gradient.items() if slope != (0, 0)}

    def by_mean_value(self, centre: Interval, gradient: dict[int, Interval]) -> _Enclosed:
        radius = 0
        for low, high in gradient.values():
            self.document.size(radius := radius + max(-low, high))
        return _Enclosed(centre, (centre[0] - radius, centre[1] + radius), gradient)

    def term_by_term(self, polynomial: Polynomial, where: str) -> Interval:
        """Interval arithmetic, on the "centre" or on the "range" of each variable."""
        low, high = 0, 0
        for monomial, coefficient in polynomial.items():
            least, most = self.document.monomial_range(monomial, coefficient, lambda v: getattr(self.values[v], where))
            low, high = low + least, high + most
            self.document.size(low)
        return low, high


# The statement in words


def _counted_statement(document: _Document) -> str:
    """The sentence with which the statement of a certificate of version 1 to 3 begins."""
    counts = {"> 0": len(document.strict), "semidefinite": len(document.matrices), "whole": len(document.integers)}
    more = "".join(f", {number} {kind}" for kind, number in counts.items() if number)
    closed = len(document.inequalities) - len(document.strict)
    where = f"the constraints ({closed} >= 0, {len(document.equalities)} = 0{more})"
    if document.bound is None:
        return f"no real point satisfies {where}"
    relation = ">=" if document.sense == "min" else "<="
    return f"objective {relation} {document.bound} at all real points that satisfy {where}"


def shown_name(name: str) -> str:
    """A name that could be taken for an expression, for a word of the statement or for another name is quoted."""
    return name if PLAIN_NAME.fullmatch(name) and name not in WORDS else ascii(name)


def shown_number(number: Number) -> str:
    """A number exactly: as a decimal if it is one and that is shorter, and otherwise as a fraction."""
    # Unlike int, Decimal writes any number of digits.
    top, bottom = Decimal(number.numerator), Decimal(number.denominator)
    if bottom == 1:
        return f"{top:f}"
    fraction = f"{top:f}/{bottom:f}"
    for places in range(1, len(fraction)) if 10 <= bottom <= 10**30 else ():
        if (scaled := number * 10**places).denominator == 1:
            sign, digits, _ = Decimal(scaled.numerator).as_tuple()
            return min(fraction, f"{Decimal((sign, digits, -places)):f}", key=len)
    return fraction


class _Words:
    """Writes out the structure that was checked. Nothing is left out, so different statements never read alike."""

    LONGEST_TERM = 200

    def __init__(self, document: _Document) -> None:
        self.document, self.names = document, list[str]()
        # A long name or term is written once, apart, and is known by its number.
        self.apart: list[str] = []
        for name in document.names:
            self.add_name(shown_name(name))
        for number in document.own_terms:
            term = document.terms[number]
            text = KINDS[term.kind].words(term, list(map(self.polynomial, term.arguments)), self)
            # Two numbers in one interval need not be equal.
            self.add_name(text, is_apart=term.kind == "number")

    def add_name(self, text: str, is_apart: bool = False) -> None:
        if is_apart or len(text) > self.LONGEST_TERM:
            self.apart.append(f"#{len(self.names)} is {text}")
            text = f"#{len(self.names)}"
        self.names.append(text)

    def polynomial(self, polynomial: Polynomial) -> str:
        def write(monomial: tuple[int, ...]) -> str:
            powers = [(self.names[variable], len(list(repeats))) for variable, repeats in groupby(monomial)]
            factors = [name if k == 1 else f"{name}^{k}" for name, k in powers]
            value = polynomial[monomial]
            size = [] if abs(value) == 1 and factors else [shown_number(max(value, -value))]
            return ("- " if value < 0 else "+ ") + "*".join(size + factors)

        ordered = sorted(polynomial, key=lambda monomial: (-len(monomial), monomial))
        text = " ".join(map(write, ordered)) or "+ 0"
        return text[2:] if text[0] == "+" else "-" + text[2:]

    def formula(self, formula: Formula) -> str:
        kind, content = formula
        if kind == "not":
            return f"not ({self.formula(content)})"
        if kind in ("and", "or"):
            return f"({f' {kind} '.join(map(self.formula, content))})" if content else str(kind == "and").lower()
        return f"{self.polynomial(content)} " + ("is defined" if kind == "defined" else f"{kind} 0")

    def matrix(self, matrix: list[list[Polynomial]]) -> str:
        rows = ", ".join(f"[{', '.join(map(self.polynomial, row))}]" for row in matrix)
        return f"[{rows}] is semidefinite"

    def hypotheses(self) -> list[str]:
        """All that the proof assumes of a point. It includes that the objective and the claim are defined."""
        document = self.document
        required = [document.objective, *(_polynomials_in(document.claim) if document.claim else ())]
        used = {variable for polynomial in required for monomial in polynomial for variable in monomial}
        defined = [("defined", _variable(term)) for term in sorted(used & document.terms.keys() - document.total)]
        parts = [
            *map(self.formula, [*document.plain_constraints(), *document.formulas, *defined]),
            *map(self.matrix, document.matrices),
            *(f"{self.names[variable]} is whole" for variable in sorted(document.integers)),
        ]
        return parts or ["the variables are real"]

    def conclusion(self) -> str | None:
        """The claim or the bound; or None, if what is proved is that no point meets the hypotheses."""
        document = self.document
        if document.claim:
            return self.formula(document.claim)
        if document.bound is None:
            return None
        relation = ">=" if document.sense == "min" else "<="
        return f"{self.polynomial(document.objective)} {relation} {shown_number(document.bound)}"

    def statement(self) -> str:
        """The sentence that says what the certificate proves."""
        document, conclusion = self.document, self.conclusion()
        text = f"{conclusion} at all real points" if conclusion else "there is no real point"
        text += f" where {', '.join(self.hypotheses())}"
        if document.value is not None:
            relation = "<=" if document.sense == "min" else ">="
            text += f"; and it is {relation} {shown_number(document.value)} at one of them"
        if self.apart:
            text += f"; here {', '.join(self.apart)}"
        return text if document.version >= 4 else f"{_counted_statement(document)}; that is, {text}"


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
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main(sys.argv[1:]))
