"""A statement as a GAMS scalar file that reads back exactly."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from sossparse._algebra.numbers import ONE, ZERO, Rational, from_float, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.gams.model import KINDS
from sossparse._problem.definitions import Definition
from sossparse._problem.statement import Statement
from sossparse._support.errors import ModelError

# GAMS's reserved words, and the functions that a written file may call.
_WORDS = """
abort acronym acronyms alias all and assign break card continue diag display do else elseif endfor endif endloop
endwhile eps eq eqv equation equations execute execute_load execute_loaddc execute_loadhandle execute_loadpoint
execute_unload execute_unloaddi execute_unloadidx embeddedcode endembeddedcode pauseembeddedcode continueembeddedcode
file files for function functions gdxload ge gt if imp inf le logic loop lt maximizing minimizing model models na ne no
not option options or ord parameter parameters procedure procedures prod put put_utilities put_utility putclear putclose
putfmcl puthd putheader putpage puttl puttitle repeat sameas sand scalar scalars set sets singleton smax smin solve sor
sum system table tables then undf until using variable variables while xor yes
abs cos max min pi power sin sqr sqrt
"""
_RESERVED = {*KINDS, *_WORDS.split()}
# Without $offdigit, GAMS refuses a number of more significant digits than its floats hold.
_LONG_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]\.?){15}")
# Old versions of GAMS cut long lines off.
_WIDTH = 100


def gams_lines(statement: Statement) -> list[str]:
    lines = list(_lines(statement))
    return ["$offdigit"] * any(map(_LONG_NUMBER.search, lines)) + lines


def _lines(statement: Statement) -> Iterator[str]:
    if statement.matrices:
        raise ModelError("GAMS has no matrix inequalities; export a relaxation with write_sdpa instead")
    taken = set(_RESERVED)
    cases = {variable for variable, definition in statement.defined.items() if definition.kind == "case"}
    declared = [
        variable for variable in range(len(statement.names)) if variable not in statement.defined or variable in cases
    ]
    statement, names = statement.as_checked, list(statement.names)
    for variable in declared:
        names[variable] = _fresh(names[variable], taken)
    for variable, definition in statement.defined.items():
        names[variable] = names[variable] if variable in cases else _term(definition, names)
    statement = replace(
        statement, upper=statement.upper | dict.fromkeys(cases, ONE), lower=statement.lower | dict.fromkeys(cases, ZERO)
    )
    objective, model = _fresh("objvar", taken), _fresh("m", taken)
    rows = [(statement.objective, f"=E= {objective}")]
    rows += [(polynomial, "=G= 0") for polynomial in statement.inequalities]
    # GAMS leaves a variable in no equation out of the model, and with it bounds that contradict each other.
    crossed = [v for v, low in statement.lower.items() if low > statement.upper.get(v, low)]
    used = set().union(*(p.variables() for p in (statement.objective, *statement.inequalities, *statement.equalities)))
    rows += [(Polynomial.affine(v, 1, -statement.lower[v]), "=G= 0") for v in crossed if v not in used]
    rows += [(polynomial, "=E= 0") for polynomial in statement.equalities]
    labels = [_fresh(f"e{number}", taken) for number in range(1, len(rows) + 1)]
    if statement.rounded:
        yield "* Irrational coefficients were rounded."
    if statement.strict:
        yield "* GAMS has no strict inequalities, so these are written as their closures."
    yield from _wrapped(["Variables", *(names[variable] + "," for variable in declared), objective + ";"])
    whole = [names[index] for index in sorted(statement.general_integers)]
    if whole:
        yield from _wrapped(["Integer Variables", *(name + "," for name in whole[:-1]), whole[-1] + ";"])
    yield from _wrapped(["Equations", *(label + "," for label in labels[:-1]), labels[-1] + ";"])
    for label, (polynomial, relation) in zip(labels, rows):
        yield from _wrapped([label + "..", *_terms(polynomial, names), relation + ";"])
    for suffix, ends in (("lo", statement.lower), ("up", statement.upper)):
        for index, end in sorted(ends.items()):
            yield f"{names[index]}.{suffix} = {_number(end)};"
    # GAMS's whole numbers start at 0.
    yield from (f"{names[index]}.lo = -inf;" for index in sorted(statement.general_integers - statement.lower.keys()))
    yield f"Model {model} / all /;"
    is_kinked = any(definition.kind == "max" for definition in statement.defined.values())
    kind = "MINLP" if whole else "DNLP" if is_kinked else "NLP"
    yield f"Solve {model} using {kind} {statement.sense}imizing {objective};"


def _term(definition: Definition, names: Sequence[str]) -> str:
    parts = [" ".join(_terms(argument, names)) for argument in definition.arguments]
    if definition.kind == "quotient":
        return f"(({parts[0]})/({parts[1]}))"
    if definition.kind == "root":
        return f"sqrt({parts[0]})" if definition.degree == 2 else f"(({parts[0]})**(1/{definition.degree}))"
    return f"abs({parts[0]})" if definition.is_absolute_value else f"{definition.kind}({', '.join(parts)})"


def _fresh(wanted: str, taken: set[str]) -> str:
    """A GAMS identifier near `wanted` that differs from all those taken, whatever the case."""
    stem = wanted if re.fullmatch(r"\w+", wanted, re.ASCII) else re.sub(r"[^A-Za-z0-9]+", "_", wanted).strip("_")
    name = stem = (stem if stem[:1].isalpha() else "v" + stem)[:55]
    while name.lower() in taken:
        name = f"{stem}_{len(taken) + len(name)}" if name == stem else name + "_"
    taken.add(name.lower())
    return name


def _number(value: Rational) -> str:
    if value.denominator == 1:
        return str(value)
    nearest = to_float(value)
    return repr(nearest) if abs(nearest) < 1e300 and from_float(nearest) == value else str(value)


def _terms(polynomial: Polynomial, names: Sequence[str]) -> Iterator[str]:
    if not polynomial:
        yield "0"
    for position, (monomial, value) in enumerate(polynomial.items()):
        powers = [(names[index], len(list(repeats))) for index, repeats in groupby(monomial)]
        factors = [name if power == 1 else f"power({name},{power})" for name, power in powers]
        if abs(value) != 1 or not factors:
            factors.insert(0, _number(abs(value)))
        yield ("- " if value < 0 else "+ " if position else "") + "*".join(factors)


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) >= _WIDTH:
            yield line
            line = "   "
        line += (" " if line else "") + word
    yield line
