"""POEMA's JSON format for polynomial optimization problems."""

import json
import re
from typing import Any

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, from_decimal, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._formats.fault import Fault
from sossparse._problem.formulas import Relation
from sossparse._problem.given import ConstraintList
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._support import limits
from sossparse._support.errors import ParseError, TooLargeError

_RANGES = {"=0": (ZERO, ZERO), ">=0": (ZERO, INFINITY), "<=0": (-INFINITY, ZERO)}
_SENSES = {"inf": "min", "sup": "max"}
# Keys that only describe, at any level. Any other key that is not read could change the problem, and is refused.
_DESCRIPTIVE = {
    *("version", "uuid", "name", "title", "author", "authors", "doc", "description", "comment", "comments", "note"),
    *("notes", "date", "source", "reference", "references", "url", "license", "keywords", "tags", "degree", "nterm"),
}
_COEFFICIENT_TYPES = re.compile(r"(Big)?(Int|Float)(16|32|64|128)?|Rational(\{\w+\})?|Real|Double|double|float|int")


def parse_poema(text: str, source: str) -> Translation:
    try:
        return Translation(_problem(json.loads(text, parse_float=from_decimal, object_pairs_hook=_without_repeats)))
    except json.JSONDecodeError as error:
        raise ParseError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise Fault(0, "the JSON is nested too deeply to be a POEMA problem", too_large=True).within(source) from None
    except TooLargeError as error:
        raise Fault(0, str(error), too_large=True).within(source) from None
    except ValueError as error:
        raise ParseError(f"{source}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {next(key for key in result if keys.count(key) > 1)!r} appears twice in an object")
    return result


def _problem(document: Any) -> WrittenProblem:
    """The written problem of a decoded POEMA file. A fault is raised as a ValueError."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind not in ("polynomial", ["polynomial"]):
        raise ValueError(f'only POEMA files of type "polynomial" are read, and the type here is {kind!r}')
    if "objective" not in document and "constraints" not in document:
        raise ValueError('there is neither an "objective" nor a list of "constraints"')
    _check_keys(document, "the problem", "type", "variables", "nvar", "vartypes", "objective", "constraints")
    names = _names(document)
    integers = _integers(document.get("vartypes"), len(names))
    objective, sense = Polynomial(), "min"
    if (entry := document.get("objective")) is not None:
        objective = _polynomial(entry, len(names), "the objective")
        if not isinstance(entry.get("set"), str) or entry["set"] not in _SENSES:
            raise ValueError(f'the objective: "set" must be "inf" or "sup", not {entry.get("set")!r}')
        sense = _SENSES[entry["set"]]
    constraints = document.get("constraints")
    if not isinstance(constraints, list | None):
        raise ValueError('"constraints" must be a list')
    found = ConstraintList()
    for number, entry in enumerate(constraints or [], 1):
        polynomial = _polynomial(entry, len(names), f"constraint {number}")
        relation = str(entry.get("set")).replace(" ", "")
        if isinstance(ends := entry.get("set"), list) and len(ends) == 2 and all(map(_is_number, ends)):
            low = polynomial.plus(-rational(ends[0]))
            high = (-polynomial).plus(rational(ends[1]))
            found.add([Relation(low, ">="), Relation(high, ">=")], signs=(1, -1))
        elif relation in _RANGES:
            found.add_range(polynomial, *_RANGES[relation])
        else:
            raise ValueError(
                f'constraint {number}: "set" must be ">=0", "<=0", "=0" or [a, b], not {entry.get("set")!r}'
            )
    return WrittenProblem(names, objective, sense=sense, integers=integers).with_constraints(found)


def _names(document: dict[str, Any]) -> tuple[str, ...]:
    """The names of the variables. A file that gives only their number gets x1, x2 and so on."""
    names, count = document.get("variables"), document.get("nvar")
    if names is None and count is None:
        constraints = document.get("constraints")
        entries = [document.get("objective"), *(constraints if isinstance(constraints, list) else ())]
        holders = [entry.get("polynomial") for entry in entries if isinstance(entry, dict)]
        counts = [holder.get("nvar") for holder in holders if isinstance(holder, dict)]
        count = max((count for count in counts if type(count) is int), default=None)
    if names is None and type(count) is int and 0 <= count <= limits.EXPANDED_TERMS:
        return tuple(f"x{number}" for number in range(1, count + 1))
    if names is None and count is not None:
        raise ValueError(f'"nvar" must be a whole number up to {limits.EXPANDED_TERMS:,}, and is {count!r}')
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError('"variables" must be a list of names')
    if len(set(names)) < len(names):
        raise ValueError('"variables" holds a name twice')
    if count is not None and count != len(names):
        raise ValueError(f'"nvar" is {count!r}, but "variables" has {len(names)} names')
    return tuple(names)


def _check_keys(holder: dict[str, Any], place: str, *read: str) -> None:
    if unknown := sorted(holder.keys() - _DESCRIPTIVE - set(read)):
        raise ValueError(f"{place}: the key {unknown[0]!r} is not supported and could change the problem; remove it")


def _integers(types: Any, count: int) -> frozenset[int]:
    if types is None:
        return frozenset()
    if not isinstance(types, list) or len(types) != count or any(kind not in ("Real", "Int") for kind in types):
        raise ValueError('"vartypes" must be "Real" or "Int" for each variable')
    return frozenset(index for index, kind in enumerate(types) if kind == "Int")


def _is_number(value: Any) -> bool:
    return type(value) in (int, type(ONE))


def _polynomial(entry: Any, count: int, place: str) -> Polynomial:
    """The polynomial of an objective or a constraint in `count` variables. Errors name it as `place`."""
    holder = entry.get("polynomial") if isinstance(entry, dict) else None
    terms = holder.get("terms") if isinstance(holder, dict) else None
    if not isinstance(holder, dict) or not isinstance(terms, list):
        raise ValueError(f'{place}: expected an object with "polynomial": {{"terms": [...]}}')
    _check_keys(entry, place, "set", "polynomial")
    _check_keys(holder, place, "terms", "coeftype", "nvar")
    kind, own = holder.get("coeftype", "Real"), holder.get("nvar", count)
    if not isinstance(kind, str) or not _COEFFICIENT_TYPES.fullmatch(kind):
        raise ValueError(f'{place}: "coeftype" is {kind}, but only real coefficients are read, and none modulo a prime')
    if type(own) is not int or own > count:
        raise ValueError(f'{place}: "nvar" is {own}, but the problem has {count} variables')
    result = Polynomial()
    for number, term in enumerate(terms, 1):
        where = f"{place}, term {number}"
        if not isinstance(term, list) or not 1 <= len(term) <= 3:
            raise ValueError(f"{where}: expected [c], [c, exponents] or [c, exponents, variables]")
        if not _is_number(term[0]):
            raise ValueError(f"{where}: the coefficient {term[0]!r} is not a finite number")
        result.add_term(_monomial(term[1:], count, where), rational(term[0]))
    return result


def _monomial(lists: list[Any], count: int, where: str) -> Monomial:
    """The monomial of a term, from its exponents and, if they are given, the numbers of its variables."""
    for items in lists:
        if not isinstance(items, list) or not all(_is_number(i) and i == int(i) >= 0 for i in items):
            raise ValueError(f"{where}: exponents and variable numbers must be lists of nonnegative integers")
    exponents = lists[0] if lists else []
    numbers = lists[1] if len(lists) == 2 else range(1, len(exponents) + 1)
    if len(numbers) != len(exponents) or not all(1 <= number <= count for number in numbers):
        raise ValueError(f"{where}: each exponent needs a variable number from 1 to {count}")
    if sum(exponents) > limits.DEGREE:
        raise TooLargeError(f"{where}: the degree is {sum(exponents)} (the limit is {limits.DEGREE:,})")
    return tuple(sorted(int(number) - 1 for number, power in zip(numbers, exponents) for _ in range(int(power))))
