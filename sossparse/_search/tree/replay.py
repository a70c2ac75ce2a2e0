"""The exact proof of a tree's bound. Each node is propagated again, and only what its leaves cite is written out.

Every leaf ends in -1: its box is empty, or its bound contradicts `BELOW_BOUND`. A subtree is left out where its root's
own bound is enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational, round_down
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.tables import Array
from sossparse._proof.document.writing import Conclusion
from sossparse._proof.evidence import immediate_evidence, rounded_proof
from sossparse._reductions.functions import argument_bound, line_fact
from sossparse._reductions.integers import gap_fact, two_valued_end
from sossparse._reductions.ledger import ABSURD, BELOW_BOUND, UNIT, Case, Derivation, Multiple, Source, Split, Square
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._reductions.taylor import constant_bound
from sossparse._relaxation.residual import Grams
from sossparse._search.tree.exploration import Explorer
from sossparse._search.tree.linear import CORNERS, LinearDual
from sossparse._search.tree.model import Box
from sossparse._search.tree.nodes import Node, Tree
from sossparse._search.tree.propagation import Propagated
from sossparse._search.tree.semidefinite import SemidefiniteDual
from sossparse._support.run import Run

# The fact for each end of a box, by (variable, side).
Ends = dict[tuple[int, int], int]
# Any weight will do that makes a negative maximum at most -1. Propagation's margins are far above its inverse.
_LARGE = rational(10) ** 24


@dataclass(frozen=True)
class _Violation:
    """A refutation that is worked out only if it is cited. It needs the denial only as an end of the box."""

    make: Callable[[], Derivation]

    def __call__(self, denied: int) -> "_Violation":
        return self

    def derive(self) -> Derivation:
        return self.make()


def tree_conclusion(explorer: Explorer, tree: Tree, bound: float, run: Run) -> Conclusion:
    with np.errstate(all="ignore"):
        return _Replay(explorer, tree, bound, run).conclusion()


class _Replay:
    def __init__(self, explorer: Explorer, tree: Tree, bound: float, run: Run) -> None:
        self._explorer, self._model, self._tree, self._target, self._run = explorer, explorer.model, tree, bound, run
        self._system: System = explorer.system
        self._ledger = self._system.ledger
        # What the leaves prove: rounding an SDP's matrices can lose a little of its bound.
        self._proved: Rational = rational(bound) if bound < inf else None
        # From the system's objective to the user's, in which `BELOW_BOUND` is stated.
        self._excess = self._system.objective_multiples()
        self._shared: list[int] = []
        self._gaps: dict[tuple[int, int], int] = {}
        self._halves: dict[int, Source] = {}
        self._cutoffs: dict[float, Source] = {}

    def conclusion(self) -> Conclusion:
        ledger, model, first = self._ledger, self._model, len(self._ledger.facts)
        ends = {
            (number, side): self._share(
                self._end(number, side, model.box.end(number, side)), Derivation(uses=(known.fact,))
            )
            for number, variable in enumerate(model.variables)
            for side in (LOWER, UPPER)
            if (known := self._system.box.get((variable, side))) and np.isfinite(model.box.end(number, side))
        }
        last, lemmas = ledger.add_fact(ABSURD, None), list[int]()
        pending = [(0, model.box, ends, last, lemmas)]
        while pending:
            self._run.check()
            pending += self._visit(*pending.pop())
        bound = self._proved
        if bound is not None:
            bound = round_down(bound, max(abs(bound), rational(1, 1000)) / 10**10)
        return Conclusion(last, bound, [*range(first), *self._shared, *lemmas], range(first, len(ledger.facts)))

    def _visit(
        self, number: int, box: Box, ends: Ends, conclusion: int, lemmas: list[int]
    ) -> list[tuple[int, Box, Ends, int, list[int]]]:
        """Gives the fact `conclusion`, which is -1, its reason. Returns the children that this needs."""
        node, ledger = self._tree.nodes[number], self._ledger
        propagated = self._explorer.propagator.propagate(box, node.cutoff)
        ends, box = self._deduced(propagated, node, ends, lemmas), propagated.box
        if propagated.is_empty:
            ledger.reasons[conclusion] = self._emptiness(propagated, node, ends)
        elif node.children and node.bound < self._target:
            return self._split(node, box, ends, conclusion)
        elif isinstance(node.dual, LinearDual):
            ledger.reasons[conclusion] = self._linear(node.dual, box, ends)
        elif node.dual:
            ledger.reasons[conclusion] = self._semidefinite(node.dual, box, ends)
        return []

    def _split(self, node: Node, box: Box, ends: Ends, conclusion: int) -> list[tuple[int, Box, Ends, int, list[int]]]:
        cases, visits, ledger = [], [], self._ledger
        for number in (node.children, node.children + 1):
            child, lemmas = self._tree.nodes[number], list[int]()
            hypothesis = ledger.add_fact(self._end(child.variable, child.side, child.value), None)
            end = self._attained(child.variable, child.side, child.value, hypothesis, lemmas)
            cases.append(Case(hypothesis, ledger.add_fact(ABSURD, None), lemmas))
            narrowed = self._model.narrowed(box, child.variable, child.side, child.value)
            visits.append((number, narrowed, ends | {(child.variable, child.side): end}, cases[-1].conclusion, lemmas))
        above, below = self._tree.nodes[node.children : node.children + 2]
        ledger.reasons[conclusion] = Split(cases[0], cases[1], is_integer=above.value != below.value)
        return visits

    def _end(self, variable: int, side: int, value: float) -> Polynomial:
        return Polynomial.affine(self._model.variables[variable], side, -side * rational(value))

    def _share(self, polynomial: Polynomial, reason: Derivation) -> int:
        self._shared.append(self._ledger.add_fact(polynomial, reason))
        return self._shared[-1]

    def _attained(self, variable: int, side: int, value: float, fact: int, lemmas: list[int]) -> int:
        """The fact for the end once it is moved to a value of a two-valued variable."""
        if self._model.rounded_inward(variable, side, value) == value:
            return fact
        lemmas.append(two_valued_end(self._ledger, self._model.rewriting, self._model.variables[variable], side, fact))
        return lemmas[-1]

    def _source(self, row: int, cutoff: float) -> Source:
        """The last row is cutoff - objective. The bound will be at most the cutoff, which leaves a constant over."""
        if row < len(self._model.sources):
            source = self._model.sources[row]
            if source.sign and self._ledger.origins[source.number] is not None and row not in self._halves:
                # As a lemma it is traced to the user's equalities once, and not in each step that cites it.
                self._halves[row] = Source(source.polynomial, self._share(source.polynomial, source.cite(Derivation())))
            return self._halves.get(row, source)
        if cutoff not in self._cutoffs:
            polynomial = (-self._system.objective).plus(rational(cutoff))
            fact = self._share(polynomial, Derivation([Square(ONE, UNIT, (BELOW_BOUND,))], self._excess))
            self._cutoffs[cutoff] = Source(polynomial, fact)
        return self._cutoffs[cutoff]

    def _deduced(self, propagated: Propagated, node: Node, ends: Ends, lemmas: list[int]) -> Ends:
        model = self._model
        for pair in propagated.rounds:
            before, ends = ends, dict(ends)
            for box, side, variables, values, rows in pair:
                for variable, value, row in zip(variables.tolist(), values.tolist(), rows.tolist()):
                    is_whole = bool(model.is_whole[variable] and model.steps[variable] == 1)
                    value = float(model.rounded_inward(variable, side, value)) if is_whole else value
                    claim = self._end(variable, side, value)
                    if row < 0:
                        lemmas.append(self._by_function(-1 - row, variable, side, value, box, before))
                    else:
                        violation = _Violation(partial(self._violation, row, node.cutoff, box, before, variable))
                        lemmas.append(self._ledger.by_contradiction(claim, violation, is_whole))
                    ends[variable, side] = self._attained(variable, side, value, lemmas[-1], lemmas)
        return ends

    def _violation(self, row: int, cutoff: float, box: Box, ends: Ends, denied: int = -1) -> Derivation:
        """-1 from a row that is negative on the box, once the variable `denied` is on the part that was cut off."""
        source, propagator = self._source(row, cutoff), self._explorer.propagator
        uses = self._uses({monomial: -value for monomial, value in source.polynomial.items()}, ends)
        weight, squares = _LARGE / min(ONE, power_of_two(source.polynomial.largest)), []
        own = np.flatnonzero(propagator.parabolas[:, 0] == row)
        for variable, peak in zip(propagator.parabolas[own, 1].tolist(), propagator.peaks(box)[own].tolist()):
            if variable != denied and np.isfinite(box.upper[variable] - box.lower[variable]):
                # With this added, the parabola is its tangent at the peak if it is concave, and otherwise its chord.
                curvature = source.polynomial[(self._model.variables[variable],) * 2]
                if curvature < 0:
                    squares.append(Square(-weight * curvature, self._end(variable, LOWER, peak)))
                else:
                    squares.append(Square(weight * curvature, UNIT, (ends[variable, LOWER], ends[variable, UPPER])))
        return source.cite(Derivation(squares, uses=uses), weight)

    def _function_uses(self, number: int, ends: Ends) -> tuple[int, ...]:
        """The ends that show where a function's argument lies, and that it is defined."""
        statement = self._system.statement
        variables = (
            statement.functions[number].variables().union(*(g.variables() for g in statement.guards.get(number, ())))
        )
        keys = ((self._model.place[variable], side) for variable in variables for side in (LOWER, UPPER))
        return tuple(ends[key] for key in keys if key in ends)

    def _by_function(self, index: int, variable: int, side: int, value: float, box: Box, ends: Ends) -> int:
        """The fact for a bound on a function that its argument gives, or on the argument that the function gives."""
        functions = self._model.functions
        number, term = functions.numbers[index], int(functions.terms[index])
        function, uses = self._system.statement.functions[number], self._function_uses(number, ends)
        low, high = (
            rational(end[index]) if np.isfinite(end[index]) else float(end[index]) for end in functions.domains(*box)
        )
        if variable == term:
            return self._ledger.add_fact(
                self._end(term, side, value), constant_bound(number, function, (low, high), uses)
            )
        is_whole = bool(self._model.is_whole[variable] and self._model.steps[variable] == 1)
        last = rational(value) - (side if is_whole else 0)
        cut_off = (low, max(low, last)) if side == LOWER else (min(high, last), high)
        return argument_bound(self._ledger, number, function, side, cut_off, ends[term, side], uses, is_whole)

    def _uses(self, remainder: dict[Monomial, Rational], ends: Ends) -> tuple[int, ...]:
        """The ends on which the least value of a polynomial depends."""
        place, keys = self._model.place, set[tuple[int, int]]()
        for monomial, value in remainder.items():
            sides = (LOWER if value > 0 else UPPER,) if len(monomial) == 1 else (LOWER, UPPER)
            keys.update((place[variable], side) for variable in monomial for side in sides)
        return tuple(ends[key] for key in keys if key in ends)

    def _emptiness(self, propagated: Propagated, node: Node, ends: Ends) -> Derivation:
        if propagated.violated is not None:
            return self._violation(propagated.violated, node.cutoff, propagated.box, ends)
        lower, upper = propagated.box
        variable = int((lower > upper).argmax())
        weight = 1 / (rational(lower[variable]) - rational(upper[variable]))
        return Derivation([Square(weight, UNIT, (ends[variable, side],)) for side in (LOWER, UPPER)])

    def _absurd(self, derivation: Derivation) -> Derivation:
        """From objective - b >= 0, for a b that is at least the bound: -1 times BELOW_BOUND is objective - bound."""
        return replace(derivation, multiples=derivation.multiples + self._excess, over=(BELOW_BOUND,))

    def _linear(self, dual: LinearDual, box: Box, ends: Ends) -> Derivation:
        linear, model = self._explorer.linear, self._model
        low, high = linear.ends(box)
        roots, derivation, sides = (
            linear.tangent_roots(low, high, dual.moving),
            Derivation(),
            dict[tuple[int, int], int](),
        )
        scale = 2 / power_of_two(dual.bound) if dual.is_ray else ONE
        lines = linear.lines_on(Box(low[: model.count], high[: model.count]), dual.moving)

        def in_user_variables(column: int) -> Monomial:
            return tuple(model.variables[number] for number in model.monomials[column])

        def side_of(column: int, side: int) -> int:
            if column < model.count:
                return ends[column, side]
            if (column, side) not in sides:
                claim = Polynomial({in_user_variables(column): side * ONE}).plus(
                    -side * rational((low if side > 0 else high)[column])
                )
                sides[column, side] = self._ledger.add_fact(claim, Derivation(uses=self._uses(claim, ends)))
            return sides[column, side]

        for row, value in zip(dual.rows.tolist(), dual.weights.tolist()):
            weight, (kind, index) = scale * rational(value), linear.meaning(row)
            if kind == "constraint":
                self._source(index, inf).cite(derivation, weight)
            elif kind == "product":
                corner, product = divmod(index, len(linear.products))
                facts = tuple(map(side_of, linear.products[product, 1:].tolist(), CORNERS[corner]))
                derivation.squares.append(Square(weight, UNIT, facts))
            elif kind == "line":
                self._cite_line(derivation, weight, index, lines, box, ends)
            elif kind == "secant":
                root = int(linear.squares[index, 1])
                derivation.squares.append(Square(weight, UNIT, (side_of(root, LOWER), side_of(root, UPPER))))
            else:
                base = in_user_variables(linear.squares[index % len(linear.squares), 1])
                a, b = (table.flat[index] for table in roots)
                gap = Square(weight, UNIT, (self._gap(base[0], int(a)),)) if a != b else None
                derivation.squares.append(gap or Square(weight, Polynomial.monomial(base).plus(-rational(a))))
        derivation.uses = tuple(ends.values())
        return derivation if dual.is_ray else self._absurd(derivation)

    def _cite_line(
        self, derivation: Derivation, weight: Rational, row: int, lines: tuple[Array, Array], box: Box, ends: Ends
    ) -> None:
        """For the logarithm t of u = p / q, the row p t - a p - b q is q (u t - a u - b) - (t - a) (u q - p)."""
        rows, ledger = self._explorer.linear.lines, self._ledger
        curve, side, slope = rows.curves[rows.owner[row]], int(rows.side[row]), float(lines[0][row])
        number, (low, high) = self._model.functions.numbers[curve.function], rows.ranges(box)
        fact = line_fact(
            ledger,
            number,
            self._system.statement.functions[number],
            (side, slope, float(lines[1][row])),
            (float(low[rows.owner[row]]), float(high[rows.owner[row]])),
            self._function_uses(number, ends),
            curve.graph if curve.is_product else None,
        )
        if curve.tie is None:
            derivation.squares.append(Square(weight, UNIT, (fact,)))
            return
        positive = ledger.add_fact(curve.scale, Derivation(uses=self._system.box_facts(curve.scale)))
        derivation.squares.append(Square(weight, UNIT, (fact, positive)))
        derivation.multiples.append(
            Multiple(Polynomial.affine(number, 1, -rational(slope)).scaled(-side * weight), curve.tie)
        )

    def _gap(self, variable: int, start: int) -> int:
        if (variable, start) not in self._gaps:
            self._gaps[variable, start] = gap_fact(self._ledger, variable, start)
            self._shared.append(self._gaps[variable, start])
        return self._gaps[variable, start]

    def _semidefinite(self, dual: SemidefiniteDual, box: Box, ends: Ends) -> Derivation:
        relaxation, cuts = self._explorer.semidefinite, dual.cuts_from(len(self._ledger.facts))
        system = relaxation.system_on(box, dual.centre, dual.level, self._ledger, lambda *key: ends[key])
        if dual.dual is None:
            return next(immediate_evidence(system)).exact()[1]
        bound, derivation = rounded_proof(
            Grams(relaxation.instance_of(system, dual.level, cuts, Run()), dual.dual, dual.weight)
        )
        if bound is None:
            return derivation
        self._proved = min(self._proved, bound)
        return replace(derivation, multiples=derivation.multiples + system.objective_multiples(), over=(BELOW_BOUND,))
