"""From a proof about the polynomial problem to a proof about the problem as it was written.

The verifier unfolds the written problem by its own rules. The polynomial problem differs from that unfolding: strict
inequalities in whole numbers are closed, sums of angles are expanded, and irrational coefficients may be rounded
outward. So each constraint that the proof uses is first derived here, by ordinary steps.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from sossparse import verifier
from sossparse._algebra.division import Rule, divided
from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement, granularity
from sossparse._problem.translation import Translation
from sossparse._proof.document.records import Document, Encoder, polynomial_of, problem_record, terms_of, version_for
from sossparse._proof.document.sequence import StepSequence, Zero, cited_facts, extended, times
from sossparse._proof.document.steps import StepWriter
from sossparse._reductions.ledger import ABSURD, UNIT, Multiple, Square
from sossparse._reductions.outward_rounding import OutwardRounding, RoundedCoefficient, RoundedUp


class _Givens(NamedTuple):
    """How the constraints of a statement are had. `fact` takes a number and whether the fact must be strict."""

    statement: Statement
    fact: Callable[[int, bool], int]
    equality: Callable[[int], Zero]


def written_document(translation: Translation, bound: Rational | None, steps: list[Document]) -> Document:
    """The certificate of format 4 with these steps. `bound` is on the objective to minimize."""
    written, angles, encoder = translation.written, translation.angles, Encoder()
    hints = {
        "auxiliary": [term.record(encoder) for number, term in angles.terms.items() if number not in written.terms],
        "circles": [{"cos": cosine, "sin": sine} for cosine, sine in translation.pairs],
        "angles": [
            {"term": number, "sum": [{"times": k, "cos": cosine, "sin": sine} for k, (cosine, sine) in parts]}
            for number, (parts, _) in angles.sums.items()
        ],
        "abbreviations": [terms_of(term.arguments[0]) for term in translation.abbreviations.terms.values()],
    }
    return {
        "format": "sossparse-certificate",
        "version": version_for(written),
        "variables": list(written.names),
        "problem": problem_record(written),
        "bound": "infeasible" if bound is None else str(written.sign * bound),
        **{key: entries for key, entries in hints.items() if entries},
        "steps": steps,
    }


class Bridge:
    """Derives the constraints of a statement from the facts that the verifier unfolds.

    Polynomials here are in the numbers of the unfolding, unless they are said to be a statement's.
    """

    def __init__(self, translation: Translation) -> None:
        self._translation, self._unfolding = translation, translation.unfolding
        self._sequence = StepSequence(len(self._unfolding.facts))
        self._expander = Expander()
        self._place = dict(enumerate(translation.origins))
        angles, constants = translation.angles, translation.all_constants
        # The equations t = expansion of the sums of angles, and r^k = a of the constants that are roots.
        self._sums = {number: Rule(1, angle_sum.expansion) for number, angle_sum in angles.sums.items()}
        self._roots = {n: Rule(c.degree, Polynomial.constant(c.radicand)) for n, c in constants.items() if c.degree}
        self._equation_of = {h.owner: number for number, h in enumerate(translation.equations)}
        written = translation.written
        bounds = list(enumerate(written.facts))[len(written.inequalities) :]
        self._written_bounds = {frozenset(bound.items()): number for number, bound in bounds}
        self._inequality = cache(self._derive_inequality)
        self._by_box = cache(lambda key: self._sequence.claim(Polynomial(key)))

    def steps(self, statement: Statement, bound: Rational | None, steps: list[Document]) -> list[Document]:
        """The steps that prove a bound for the written problem.

        The given `steps` prove it for `statement`, which is one of the translation's rational forms.
        """
        translation, sequence = self._translation, self._sequence
        if bound is None and self._refutes_the_box():
            return sequence.steps
        is_rounded = len(statement.names) < len(translation.symbolic.names)
        rounding = OutwardRounding(translation) if is_rounded else None
        givens = self._rounded_givens(rounding) if rounding else self._exact_givens(statement)
        if bound is None:
            self._include(givens, steps)
            sequence.close(ABSURD)
            return sequence.steps
        # The objective to minimize exceeds the statement's by these squares and this zero.
        objective = translation.written.minimized
        squares, zero = self._excess(rounding.gain, -translation.symbolic.minimized) if rounding else ([], [])
        zero += self._abbreviated_squares() or self._reduction(objective, self._sums)[1]
        last, conclusion = self._include(givens, steps), objective.plus(-bound)
        if (squares or zero) and sequence.steps[-1].keys() == {"claim", "squares", "multiples"}:
            sequence.steps[-1] = extended(sequence.steps[-1] | {"claim": terms_of(conclusion)}, squares, zero)
        elif squares or zero:
            sequence.claim(conclusion, [last], zero, squares=squares)
        sequence.close(conclusion)
        return sequence.steps

    def _refutes_the_box(self) -> bool:
        """Derives -1 if the verifier's box is empty from the start, as for asin x with x <= -4.

        The verifier then gives no range to the terms of that variable v, so other steps could not cite one. But every
        claim about v holds: -1 is the sum of v - 1 and -v.
        """
        checker = verifier._Checker(written_document(self._translation, None, []))
        checker.learn_premises()
        if checker.empty:
            own = Polynomial.monomial((min(checker.empty),))
            ends = [self._sequence.claim(end) for end in (own.plus(-ONE), -own)]
            self._sequence.claim(ABSURD, squares=[Square(ONE, UNIT, (end,)) for end in ends])
        return bool(checker.empty)

    def _abbreviated_squares(self) -> list[Any]:
        """The zero by which the objective of a fit exceeds the statement's: w p^2 - w r^2 = -w (p + r) (r - p)."""
        translation = self._translation
        numbers = {max(h.factors[0].variables(), default=-1): n for n, h in enumerate(translation.equations)}
        pairs = zip(translation.written.squares, translation.abbreviations.squares)
        return [Multiple((p + r).scaled(-w), numbers[max(r.variables())]) for (w, p), (_, r) in pairs if p != r]

    def _include(self, givens: _Givens, steps: Sequence[Document]) -> int:
        """Appends a proof about a statement, after the facts that it cites. Returns the last step's fact."""
        statement = givens.statement
        cited, divisors = cited_facts(steps, len(statement.facts))
        # A bound may be used without being cited, through the verifier's box.
        cited.update(number for number, g in enumerate(statement.inequalities) if g.degree == 1 == len(g.variables()))
        facts = {number: givens.fact(number, number in divisors) for number in sorted(cited)}
        used = {multiple["equality"] for step in steps for multiple in step.get("multiples", ())}
        equalities = [givens.equality(n) if n in used else () for n in range(len(statement.equalities))]
        if any(old != new for old, new in self._place.items()):
            steps = [_renumbered(step, self._translation.origins) for step in steps]
        first = len(self._sequence.steps)
        last = self._sequence.include(steps, len(statement.facts), facts, equalities)
        if self._sums:
            self._sequence.steps[first:] = map(self._with_matrices_expanded, self._sequence.steps[first:])
        return last

    def _reduction(self, polynomial: Polynomial, rules: dict[int, Rule]) -> tuple[Polynomial, list[Any]]:
        """The polynomial with the rules applied, and the zero by which it exceeds that."""
        remainder, factors = divided(polynomial, {v: rules[v] for v in polynomial.variables() if v in rules})
        return remainder, [Multiple(factor, self._equation_of[variable]) for variable, factor in factors.items()]

    def _with_matrices_expanded(self, step: Document) -> Document:
        """A step that cites a matrix expects its sums of angles to be expanded."""
        total = Polynomial()
        for form in step.get("forms", ()):
            vector = list(map(polynomial_of, form["vector"]))
            for left, row in zip(vector, self._translation.written.matrices[form["matrix"]]):
                for entry, right in zip(row, vector):
                    total.add_multiple(left * entry * right, -rational(form["weight"]))
        return extended(step, [], self._reduction(total, self._sums)[1]) if total else step

    # The polynomial problem in which constants are variables

    def _exact_givens(self, statement: Statement) -> _Givens:
        """Derivations of a statement's constraints, where none was rounded.

        The statement has the translation's own inequalities or none, and any bounds that the box implies.
        """

        def fact(number: int, is_strict: bool) -> int:
            if number < len(statement.inequalities):
                return self._inequality(number, is_strict)
            bound = statement.facts[number].renumbered(self._place)
            own = self._written_bounds.get(frozenset(bound.items()))
            return self._lemma(bound) if own is None else own

        def equality(number: int) -> Zero:
            if number < len(self._translation.equality_sources):
                return self._equality(number)
            constant = self._place[max(statement.equalities[number].variables())]
            return [Multiple(UNIT, self._equation_of[constant])]

        return _Givens(statement, fact, equality)

    def _lemma(self, polynomial: Polynomial) -> int:
        """A fact that interval arithmetic shows."""
        return int(self._by_box(tuple(polynomial.items())))

    def _derive_inequality(self, number: int, is_strict: bool) -> int:
        """The fact that states an inequality of the translation, derived from the unfolded one that it came from."""
        sequence, (polynomial, fact, _, is_pole) = self._sequence, self._translation.inequalities[number]
        unfolded = self._unfolding.facts[fact].polynomial(self._expander)
        if polynomial != unfolded and is_pole:
            # The box gives it a sign, and its square is positive.
            sign = self._lemma(polynomial)
            fact = sequence.strictly(polynomial, fact, [sign]) if is_strict else sign
        elif polynomial != unfolded:
            fact = self._closure(polynomial, unfolded, fact)
        expanded, zero = self._reduction(polynomial, self._sums)
        if not zero:
            return fact
        return (
            sequence.strictly(expanded, fact, [], zero)
            if is_strict
            else sequence.claim(expanded, [fact], times(zero, ABSURD))
        )

    def _closure(self, closure: Polynomial, strict: Polynomial, fact: int) -> int:
        """Derives closure >= 0 from the strict fact, by a split on whole numbers.

        The closure is a whole multiple of its granularity g, and less than the strict fact by some c in (0, g].
        """
        sequence = self._sequence
        step = granularity(closure, frozenset(closure.variables()))
        whole = closure.scaled(1 / step)
        with sequence.split(whole, whole, is_integer=True) as denied:
            sequence.otherwise(denied)
            # -strict = g (-whole - 1) + (g - c)
            sequence.claim(ABSURD, over=[fact], squares=[Square(step, UNIT, (denied,))])
        return sequence.claim(closure, squares=[Square(step, UNIT, (denied,))])

    def _equality(self, number: int) -> Zero:
        source, equations = self._translation.equality_sources[number], self._translation.equations
        if not self._sums:
            return [Multiple(UNIT, source)]
        zero = self._reduction(equations[source].polynomial(self._expander), self._sums)[1]
        return [Multiple(UNIT, source), *times(zero, ABSURD)]

    # The polynomial problem in which constants are rounded outward

    def _rounded_givens(self, rounding: OutwardRounding) -> _Givens:
        """How to derive each constraint of an outward rounding: it is the exact one plus an excess that is >= 0."""
        symbolic, statement = self._translation.symbolic, rounding.statement
        self._derive_box(rounding)
        bounds = self._exact_givens(statement)

        @cache
        def fact(number: int, is_strict: bool) -> int:
            if number >= len(rounding.inequalities):
                return bounds.fact(number, False)
            rounded = rounding.inequalities[number]
            if rounded.is_equality:
                squares, zero = self._excess(rounded, symbolic.equalities[rounded.source].scaled(rounded.sign))
                zero += times(self._equality(rounded.source), Polynomial.constant(rounded.sign))
                return self._sequence.claim(rounded.polynomial.renumbered(self._place), None, zero, squares=squares)
            source = self._inequality(rounded.source, is_strict)
            squares, zero = self._excess(rounded, symbolic.inequalities[rounded.source])
            if not squares and not zero:
                return source
            return self._sequence.claim(rounded.polynomial.renumbered(self._place), [source], zero, squares=squares)

        def equality(number: int) -> Zero:
            source = sources[number]
            zero = self._reduction(symbolic.equalities[source].renumbered(self._place), self._roots)[1]
            return [*self._equality(source), *times(zero, ABSURD)]

        sources = list(rounding.equalities)
        return _Givens(statement, fact, equality)

    def _derive_box(self, rounding: OutwardRounding) -> None:
        """States the bounds on which the rounding relies."""
        system, parts = rounding.system, (*rounding.inequalities, rounding.gain)
        support = Polynomial({c.monomial: ONE for part in parts for c in part.coefficients})
        if bounds := system.box_facts(support):
            writer = StepWriter(system.ledger, len(system.statement.facts))
            for bound in bounds:
                writer.needed_for(bound)
            first = rounding.first_pass
            givens = self._rounded_givens(first) if first else self._exact_givens(system.statement)
            self._include(givens, writer.steps(bounds[-1], first=bounds))

    def _excess(self, rounded: RoundedUp, exact: Polynomial) -> tuple[list[Square], list[Any]]:
        """The squares and the zero by which a statement's rounded polynomial exceeds its exact one."""
        reduced, zero = self._reduction(exact.renumbered(self._place), self._roots)
        constants = self._translation.all_constants
        coefficients = dict[tuple[int, ...], Polynomial]()
        for monomial, value in reduced.items() if rounded.coefficients else ():
            varying = tuple(variable for variable in monomial if variable not in constants)
            coefficients.setdefault(varying, Polynomial())[tuple(v for v in monomial if v in constants)] = value
        squares = []
        for part in rounded.coefficients:
            [monomial] = Polynomial.monomial(part.monomial).renumbered(self._place)
            squares += self._rounding_error(part, monomial, coefficients[monomial])
        return squares, times(zero, ABSURD)

    def _rounding_error(self, part: RoundedCoefficient, monomial: tuple[int, ...], exact: Polynomial) -> list[Square]:
        """The nonnegative terms by which a rounded coefficient exceeds the `exact` one.

        With c the exact coefficient of m, and s >= |m|, they are (high - c) m where m >= 0, (c - low) (-m) where m <=
        0, and otherwise (high - c) (m + s) + (c - low) s.
        """
        own, size = Polynomial.monomial(monomial), part.size.renumbered(self._place)
        above, below = (-exact).plus(part.high), exact.plus(-part.low)
        if part.sign:
            factors = (above, own) if part.sign > 0 else (below, -own)
            return [Square(ONE, UNIT, tuple(self._lemma(factor) for factor in factors if factor != UNIT))]
        second = Square(ONE, UNIT, (self._lemma(below), self._lemma(size)))
        if not size.degree:
            return [Square(ONE, UNIT, (self._lemma(above), self._lemma(own + size))), second]
        halves = (Polynomial.monomial(part.monomial[start::2]).renumbered(self._place) for start in (0, 1))
        return [Square(ONE / 2, sum(halves, Polynomial()), (self._lemma(above),)), second]


def _renumbered(step: Document, origins: Sequence[int]) -> Document:
    """A statement's step in the variables of the unfolding."""

    def moved(terms: list[Any]) -> list[Any]:
        return [[value, sorted(origins[variable] for variable in monomial)] for value, monomial in terms]

    step = step | {key: moved(step[key]) for key in ("claim", "multiplier", "split", "join") if key in step}
    if "claim" in step:
        step["squares"] = [square | {"base": moved(square["base"])} for square in step["squares"]]
        step["multiples"] = [multiple | {"factor": moved(multiple["factor"])} for multiple in step["multiples"]]
    if reason := step.get("enclosure"):
        step["enclosure"] = reason | {key: origins[reason[key]] for key in ("term", "argument")}
        step["enclosure"] |= {"turn": moved(reason["turn"])} if "turn" in reason else {}
    if "forms" in step:
        step["forms"] = [form | {"vector": list(map(moved, form["vector"]))} for form in step["forms"]]
    return step
