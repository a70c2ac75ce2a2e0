"""A written problem as a GAMS scalar file that reads back exactly."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, ZERO, Rational, from_float, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.gams.model import KINDS
from sossparse._problem.formulas import Defined
from sossparse._problem.naming import all_names
from sossparse._problem.statement import closed_if_whole
from sossparse._problem.translation import Translation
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
abs arcsin arctan cos exp floor log max min pi power sin sqr sqrt tanh
"""
_RESERVED = {*KINDS, *_WORDS.split()}
# Without $offdigit, GAMS refuses a number of more significant digits than its floats hold.
_LONG_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]\.?){15}")
# Old versions of GAMS cut long lines off.
_WIDTH = 100


def gams_lines(translation: Translation) -> list[str]:
    lines = list(_Writer(translation).lines())
    return ["$offdigit", *lines] if any(map(_LONG_NUMBER.search, lines)) else lines


class _Writer:
    """Writes a problem as a GAMS file.

    Terms are written where they stand. GAMS has no logic, so that is written as it is unfolded, with a binary variable
    for each case; a term that only some cases define then becomes a variable too.
    """

    def __init__(self, translation: Translation) -> None:
        """Chooses a legal GAMS name for each variable, and for each term either its text or a new variable."""
        self._written, self._unfolding = written, unfolding = translation.written, translation.unfolding
        if written.matrices:
            raise ModelError("GAMS has no matrix inequalities; export a relaxation with write_sdpa instead")
        self._taken, self._expander = set(_RESERVED), Expander()
        self._names = all_names(written.names, unfolding.terms, len(unfolding.cases))
        self._declared = [*range(len(written.names)), *unfolding.cases]
        for variable in self._declared:
            self._names[variable] = _fresh(self._names[variable], self._taken)
        self._inline = set[int]()
        for number, term in written.terms.items():
            if number in unfolding.always_defined and (text := term.gams(self._expression)) is not None:
                self._names[number] = text
                self._inline.add(number)
            else:
                self._names[number] = _fresh("term", self._taken)
                self._declared.append(number)

    def _expression(self, polynomial: Polynomial) -> str:
        return " ".join(_terms(polynomial, self._names))

    def _rows(self) -> Iterator[tuple[Iterable[str], str]]:
        """Each constraint, as the words of its left side and the text of its relation."""
        written, unfolding = self._written, self._unfolding
        bounds = range(len(written.inequalities), len(written.facts))
        rows = []
        for number, fact in enumerate(unfolding.facts):
            if number not in bounds and fact.owner not in self._inline:
                polynomial = fact.polynomial(self._expander)
                closure = closed_if_whole(polynomial, unfolding.whole) if fact.relation.is_strict else None
                rows.append((polynomial if closure is None else closure, "=G= 0"))
        equalities = [h.polynomial(self._expander) for h in unfolding.equations if h.owner not in self._inline]
        # GAMS leaves a variable in no equation out of the model, and with it bounds that contradict each other.
        used = written.objective.variables().union(*(p.variables() for p in [*equalities, *(g for g, _ in rows)]))
        crossed = [v for v, low in written.lower.items() if low > written.upper.get(v, low)]
        rows += [(Polynomial.affine(v, 1, -written.lower[v]), "=G= 0") for v in crossed if v not in used]
        rows += [(polynomial, "=E= 0") for polynomial in equalities]
        yield from ((_terms(polynomial, self._names), relation) for polynomial, relation in rows)
        # A term that has cancelled must still be defined.
        cancelled = (formula.polynomial for formula in written.formulas if isinstance(formula, Defined))
        yield from (([f"0*({self._expression(polynomial)})"], "=G= 0") for polynomial in cancelled)

    def lines(self) -> Iterator[str]:
        """The lines of the file: declarations, equations, bounds, and the Model and Solve statements."""
        written, names, cases = self._written, self._names, self._unfolding.cases
        objective, model = _fresh("objvar", self._taken), _fresh("m", self._taken)
        rows = [(_terms(written.objective, names), f"=E= {objective}"), *self._rows()]
        labels = [_fresh(f"e{number}", self._taken) for number in range(1, len(rows) + 1)]
        if any(term.is_approximate for term in written.terms.values()):
            yield "* Irrational coefficients were rounded."
        if any(fact.relation.is_strict and fact.owner not in self._inline for fact in self._unfolding.facts):
            yield "* GAMS has no strict inequalities, so these are written as their closures."
        yield from _declaration("Variables", [*(names[variable] for variable in self._declared), objective])
        whole = written.general_integers.union(self._unfolding.whole - written.integers - self._inline)
        yield from _declaration("Integer Variables", [names[variable] for variable in sorted(whole)])
        yield from _declaration("Equations", labels)
        for label, (words, relation) in zip(labels, rows):
            yield from _wrapped([label + "..", *words, relation + ";"])
        lower = written.lower | dict.fromkeys(cases, ZERO)
        upper = written.upper | dict.fromkeys(cases, ONE)
        for suffix, ends in (("lo", lower), ("up", upper)):
            for index, end in sorted(ends.items()):
                yield f"{names[index]}.{suffix} = {_number(end)};"
        # GAMS's whole numbers start at 0.
        yield from (f"{names[index]}.lo = -inf;" for index in sorted(whole - lower.keys()))
        yield f"Model {model} / all /;"
        is_kinked = any(written.terms[n].is_least_solution or written.terms[n].may_jump for n in self._inline)
        continuous_kind = "DNLP" if is_kinked else "NLP"
        kind = "MINLP" if whole else continuous_kind
        yield f"Solve {model} using {kind} {written.sense}imizing {objective};"


def _declaration(keyword: str, names: Sequence[str]) -> Iterator[str]:
    if names:
        yield from _wrapped([keyword, *(name + "," for name in names[:-1]), names[-1] + ";"])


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
        plus = "+ " if position else ""
        yield ("- " if value < 0 else plus) + "*".join(factors)


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) >= _WIDTH:
            yield line
            line = "   "
        line += (" " if line else "") + word
    yield line
