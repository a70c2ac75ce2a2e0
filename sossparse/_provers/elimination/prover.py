"""The search for a proof: it eliminates the goal's variables by their rules, and splits a cell where that fails."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import combinations, product

from flint import fmpq

from sossparse._algebra.flint_polynomials import Poly, from_flint, to_flint
from sossparse._algebra.numbers import ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant
from sossparse._problem.statement import Statement
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import Conclusion, conclusion_document
from sossparse._provers.elimination.bernstein import Bernstein, homogenized
from sossparse._provers.elimination.cells import Cell, Facet, Vector, dot, simplest_between
from sossparse._provers.elimination.definitions import Definitions
from sossparse._provers.elimination.failures import FailsAt, NeedsSplit, OverBudget, Stuck
from sossparse._provers.elimination.lemmas import Goal, Lemma, LemmaBuilder, Product, by_power, variables_of
from sossparse._provers.elimination.polyhedra import by_simplices
from sossparse._provers.elimination.regions import Region
from sossparse._provers.elimination.rules.fraction import Fraction
from sossparse._provers.elimination.rules.rule import Rule, product_work
from sossparse._provers.elimination.samples import Sample, shortened
from sossparse._reductions.ledger import ABSURD
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._search.driver import Budget
from sossparse._support.run import Run

# The number of coefficients grows too fast with more free variables; and all variables of the statement.
_MOST_FREE, _MOST_VARIABLES = 5, 80
# Splits in a row; and those within a goal that is already stronger than the claim, which a split above serves better.
_MOST_SPLITS, _MOST_INNER_SPLITS = 48, 2
# Attempts on one cell, each with one more point at which the last has failed.
_MOST_ATTEMPTS = 3
# Terms of a goal past which no proof could be checked in reasonable time.
_MOST_TERMS = 6_000
# Terms up to which a goal is looked at for square factors before its variables are eliminated.
_FEW_TERMS = 12
_MARGIN = fmpq(1, 10**4)
# The bits that a coefficient keeps when its irrational constants are rounded.
_ROUNDED_BITS = 70
# Nominal seconds for the value of one term of a polynomial at a sample, and for any step.
_TERM_WORK, _STEP_WORK = 2e-6, 4e-4
# The work of evaluating one variable at a sample point, in nominal seconds.
_SAMPLE_WORK = 1e-4


def proof_by_elimination(
    statement: Statement,
    constants: Mapping[int, Constant],
    budget: Budget,
    run: Run,
    examine: Callable[[list[Rational]], None] = lambda point: None,
    level: Rational | None = ZERO,
) -> Document | None:
    """A certificate that minimized >= `level`, or None if none is found.

    For the objective -1, or without a level, it shows that the last inequality fails wherever the others hold.

    The `constants` are variables of the statement. `examine` gets each point that seems to be a counterexample.
    """
    with suppress(Stuck, OverBudget):
        claim = ABSURD if level is None else statement.minimized.plus(-level)
        search = _Elimination(statement, claim, constants, budget, run, examine)
        proved = search.proof()
        bound = None if proved.polynomial == -1 else level
        return conclusion_document(search.builder.system, Conclusion(proved.number, bound, ()))
    return None


class _Elimination:
    """The proof of one claim, cell by cell. It is the `Prover` to which the rules hand their simpler goals."""

    def __init__(
        self,
        statement: Statement,
        claim: Polynomial,
        constants: Mapping[int, Constant],
        budget: Budget,
        run: Run,
        examine: Callable[[list[Rational]], None],
    ) -> None:
        """Sets up the definitions, the region and the claim. Raises `Stuck` on matrices or too many variables."""
        if len(statement.names) > _MOST_VARIABLES or statement.matrices:
            raise Stuck
        self._statement, self._budget, self._run, self._examine = statement, budget, run, examine
        self._denied = _denied_fact(statement) if claim == ABSURD else None
        system = System(statement)
        # The denial may not bound the variables: the claim must hold also where it does not.
        system.inequalities = [fact for fact in system.inequalities if fact != self._denied]
        self.builder = builder = LemmaBuilder(system)
        self._definitions = Definitions(builder, constants)
        propagate(system, impose=False)
        facts = [builder.given(fact) for fact in range(len(statement.facts)) if self._is_hypothesis(fact)]
        self._claim = builder.poly(claim if self._denied is None else -statement.facts[self._denied])
        self._region = Region(builder, self._definitions, self._claim, facts)
        self._bernstein = Bernstein(self._definitions.constants, self.spend, self._on_facet)
        self._splits, self._is_within_lossy = _MOST_SPLITS, False

    def _is_hypothesis(self, fact: int) -> bool:
        """A bound on a term follows from the rest, and the denial is what is to be refuted."""
        is_bound = fact >= len(self._statement.inequalities)
        is_implied = is_bound and not self._statement.facts[fact].variables().isdisjoint(self._statement.terms)
        return fact != self._denied and not is_implied

    def proof(self) -> Lemma:
        """The lemma that states the claim, or -1 >= 0."""
        builder, region = self.builder, self._region
        if len(region.space.free) > _MOST_FREE or builder.system.contradiction is not None:
            raise Stuck
        denial = None if self._denied is None else builder.given(self._denied)
        goal = Goal(self._claim, None if denial is None or denial.is_strict else denial)
        proved = by_simplices(goal, region.space, region.facets, partial(self._with_ends, goal, region.ends))
        if denial and denial.is_strict and proved.polynomial != -1:
            proved = builder.derived(-builder.one, [Product([proved])], over=[denial])
        return proved

    # The cells of the whole claim

    def _with_ends(self, goal: Goal, ends: list[Lemma], cell: Cell) -> Lemma:
        """An interval whose end is irrational is cut in two, and the part at that end is measured from it."""
        if not ends or not all(map(cell.is_finite, cell.vertices)):
            return self._on_region(goal, cell)
        [variable], sample = cell.space.free, self.samples(cell)[0]
        rest, slope = by_power(ends[0].polynomial, variable)
        slope = slope.leading_coefficient()
        shift = -rest / slope
        low, high = sorted(x / weight for x, weight in cell.vertices)
        own, other = (low, high) if slope > 0 else (high, low)
        at_end = self._sample(cell, (sample.at(shift), fmpq(1))).at(goal.polynomial)
        # A claim that is strict there holds a little beyond it too, and is easier without the constant.
        if abs(sample.at(shift) - own) > (high - low) / 100 or (at_end is not None and at_end > _MARGIN):
            return self._with_ends(goal, ends[1:], cell)
        step = simplest_between((high - low) / 4, (high - low) / 2)
        width, middle = step * 2, (((own + other) / 2 / step).floor()) * step
        middle = middle if low < middle < high else middle + step

        def prove_part(part: Cell) -> Lemma:
            if all(x / weight != own for x, weight in part.vertices):
                return self._with_ends(goal, ends[1:], part)
            space, inward = part.space._replace(shifts=(shift,)), slope / abs(slope)
            far = (-inward, shortened(abs(middle - own), 6) + width / 16)
            uses = [*(facet.lemma for facet in part.facets), *self.builder.bounds_of(shift)]
            facets = [Facet((slope, fmpq(0)), ends[0]), Facet(far, self.builder.derived(space.form(far), uses=uses))]
            return self._on_region(goal, Cell(space, facets))

        return cell.split(goal, (0, 1), tuple(dot(facet.row, (middle, 1)) for facet in cell.facets), prove_part)

    def _on_region(self, goal: Goal, cell: Cell, splits: int = _MOST_SPLITS // 2) -> Lemma:
        """Proves the goal on the feasible part of a cell.

        The claim may fail where a nonlinear hypothesis does; such a cell is ruled out, or split.
        """
        others = [fact for fact in self._region.others if fact not in self._region.ends or cell.space.shifts == (0,)]
        for fact in others:
            values = [sample.at(fact.polynomial) for sample in self.samples(cell)]
            if all(value is not None and (value <= 0 if fact.is_strict else value < 0) for value in values):
                with suppress(Stuck):
                    return self._refuted(fact, cell)
        try:
            return self.prove(goal, cell)
        except FailsAt as failure:
            sample = self._sample(cell, failure.point)
            if not any((value := sample.at(fact.polynomial)) is None or value < 0 for fact in others):
                self._examine([from_flint(self._value_in(sample, v)) for v in range(self.builder.unit)])
                raise
            cell.witnesses.append(failure.point)
        except Stuck:
            if not any(-1 in self.signs(fact.polynomial, cell) for fact in others):
                raise
        if not splits or len(cell.facets) < 2:
            raise Stuck
        return cell.split(goal, *cell.middle(), partial(self._on_region, goal, splits=splits - 1))

    def _value_in(self, sample: Sample, variable: int) -> fmpq:
        """A variable that the claim does not depend on is taken to be as near to 0 as it may be."""
        if self._definitions.inputs_of(self.builder.variables[variable]) <= set(self._region.space.free):
            return sample[variable] or fmpq(0)
        low, high = self.builder.system.interval(variable)
        return to_flint(min(max(ZERO, low), high))

    def _refuted(self, fact: Lemma, cell: Cell) -> Lemma:
        if not fact.is_strict:
            return self.prove(Goal(-fact.polynomial, fact), cell)
        return self.builder.derived(
            -self.builder.one, [Product([self.prove(Goal(-fact.polynomial), cell)])], over=[fact]
        )

    def _on_facet(self, cell: Cell, place: int, opposite: Lemma) -> Lemma:
        """-1 at the end of an interval, if a strict hypothesis fails there."""
        facet, space = cell.facets[place], cell.space
        if len(space.free) != 1 or space.is_conic or not facet.row[0]:
            raise Stuck
        above, below = (facet.lemma, opposite) if facet.row[0] > 0 else (opposite, facet.lemma)
        unit_slope = self.builder.derived(
            above.polynomial / abs(facet.row[0]), [Product([above], 1 / abs(facet.row[0]))]
        )
        whole = [Facet((fmpq(1),), self.builder.derived(self.builder.one))]
        end = Cell(space._replace(free=(), shifts=()), whole, {space.free[0]: self.builder.pinched(unit_slope, below)})
        for fact in self._region.strict:
            if self._definitions.inputs_of(fact.polynomial) == set(space.free) and 1 not in self.signs(
                fact.polynomial, end
            ):
                with suppress(Stuck):
                    return self._refuted(fact, end)
        raise Stuck

    # One goal on one cell

    def prove(self, goal: Goal, cell: Cell) -> Lemma:
        """The lemma that the goal holds on the cell, by the rule of the first term that it still has."""
        poly = goal.polynomial
        self.spend(_STEP_WORK)
        if len(poly) > _MOST_TERMS:
            raise Stuck
        variables = variables_of(poly)
        rule = next((rule for variable, rule in self._definitions.rules.items() if variable in variables), None)
        if rule is None:
            return self._without_terms(goal, cell)
        return (len(poly) <= _FEW_TERMS and self._without_squares(goal, cell)) or self._by_rule(rule, goal, cell)

    def _by_rule(self, rule: Rule, goal: Goal, cell: Cell) -> Lemma:
        """A point at which a simpler goal fails becomes a sample, with which the rule may choose better."""
        poly = goal.polynomial
        for _ in range(_MOST_ATTEMPTS):
            for sample in self.samples(cell):
                if (value := sample.at(poly)) is not None and value < 0:
                    raise FailsAt(sample.point)
            self.spend(_TERM_WORK * len(poly) * len(self.samples(cell)))
            known = [sample.point for sample in self.samples(cell)]
            try:
                return self._eliminated(rule, goal, cell)
            except FailsAt as failure:
                if failure.point in known:
                    break
                if failure.point not in cell.witnesses:
                    cell.witnesses.append(failure.point)
            except Stuck as failure:
                if not isinstance(failure, NeedsSplit) and not rule.is_lossy:
                    raise
                break
        return self._by_splitting(goal, cell, rule)

    def _eliminated(self, rule: Rule, goal: Goal, cell: Cell) -> Lemma:
        before = self._splits, self._is_within_lossy
        if rule.is_lossy:
            self._splits = min(self._splits, _MOST_INNER_SPLITS)
            self._is_within_lossy = True
        try:
            return rule.eliminate(goal, cell, self)
        finally:
            self._splits, self._is_within_lossy = before

    def _by_splitting(self, goal: Goal, cell: Cell, rule: Rule) -> Lemma:
        if not self._splits or len(cell.facets) < 2 or (rule.is_lossy and self._is_within_lossy):
            raise Stuck
        self._splits -= 1
        try:
            return cell.split(goal, *self._split_point(goal.polynomial, cell), partial(self.prove, goal))
        finally:
            self._splits += 1

    def _split_point(self, poly: Poly, cell: Cell) -> tuple[tuple[int, int], Vector]:
        """Towards a simple point at which the goal is tight, if there is one; and otherwise in the middle."""
        count = len(cell.facets)
        for weights in sorted(product((0, 1), repeat=count), key=sum, reverse=True) if count > 2 else ():
            edges = list(combinations([place for place, weight in enumerate(weights) if weight], 2))
            if edges and cell.is_finite(point := cell.point(weights)) and self._sample(cell, point).at(poly) == 0:
                return edges[0], (1, 1)
        return cell.middle()

    def _without_terms(self, goal: Goal, cell: Cell) -> Lemma:
        """A goal in the free variables and the constants."""
        builder = self.builder
        poly = goal.polynomial
        prove = partial(self.prove, cell=cell)
        for variable in variables_of(poly) & cell.pinned.keys():
            return Fraction(variable, cell.pinned[variable]).eliminate(goal, cell, self)
        for root in self._definitions.roots:
            reduced, zero = root.reduction(poly)
            if reduced != poly:
                return builder.reduced(goal, reduced, [zero], prove)
        if (unit := self._definitions.unit) is not None:
            poly = poly if poly.degrees()[builder.unit] > 0 else homogenized(poly, cell.space.free, builder.unit)
            if poly.degrees()[builder.unit] > 0:
                return self._by_rule(unit, Goal(poly, goal.denial), cell)
        has_constants = not variables_of(poly).isdisjoint(self._definitions.constants.values)
        if has_constants and (rounded := self._with_rational_coefficients(goal, cell)):
            return rounded
        return self._without_squares(goal, cell) or self._bernstein.prove(goal, cell)

    def _with_rational_coefficients(self, goal: Goal, cell: Cell) -> Lemma | None:
        """Proves a goal in one variable of known sign, from one whose coefficients are rounded to the safe side.

        None if the goal is tight.
        """
        builder, space = self.builder, cell.space
        if len(space.free) != 1 or space.is_conic or space.shifts != (0,):
            return None
        own = builder.variables[space.free[0]]
        signs = {x > 0 for x, _ in cell.vertices if x}
        ends = (self._sample(cell, v).at(goal.polynomial) for v in cell.corners if v[0] and v[1])
        if len(signs) != 1 or 0 in ends:
            return None
        sign = 1 if signs.pop() else -1
        size = self._bernstein.prove(Goal(sign * own), cell)
        simpler = own * 0
        parts = []
        for power, coefficient in enumerate(by_power(goal.polynomial, space.free[0])):
            least, excess = self._definitions.constants.lower_bound(dict((sign**power * coefficient).terms()))
            short = shortened(least, _ROUNDED_BITS)
            simpler += short * (sign * own) ** power
            parts += [
                Product([*part.lemmas, *[size] * power], part.weight) for part in (*excess, Product([], least - short))
            ]
        self.spend(_STEP_WORK * len(parts) / 4)
        return builder.reduced(goal, simpler, parts, partial(self.prove, cell=cell))

    def _without_squares(self, goal: Goal, cell: Cell) -> Lemma | None:
        """Proves a goal that has a square as a factor, from its other factor. None if it has no such square."""
        builder, poly = self.builder, goal.polynomial
        factors = poly.factor_squarefree()[1] if not goal.denial and poly.total_degree() > 1 else []
        if all(power == 1 for _, power in factors):
            return None
        root = math.prod((factor ** (int(power) // 2) for factor, power in factors), start=builder.one)
        self.spend(product_work(poly, root))
        return builder.derived(poly, [Product([self.prove(Goal(poly / root**2), cell)], 1, root)])

    def _sample(self, cell: Cell, point: Vector) -> Sample:
        known, definitions = cell.memory.setdefault("samples", {}), self._definitions
        if point not in known:
            rules = (
                {**definitions.rules, self.builder.unit: definitions.unit} if definitions.unit else definitions.rules
            )
            known[point] = Sample(cell, point, rules, definitions.constants.values)
            self.spend(_SAMPLE_WORK * (1 + len(rules)))
        sample: Sample = known[point]
        return sample

    def samples(self, cell: Cell) -> list[Sample]:
        return [self._sample(cell, point) for point in (*cell.sample_points, *cell.witnesses)]

    def signs(self, poly: Poly, cell: Cell) -> set[int]:
        samples = self.samples(cell)
        self.spend(_TERM_WORK * (10 + len(poly)) * len(samples))
        return {1 if value > 0 else -1 for sample in samples if (value := sample.at(poly))}

    def spend(self, work: float) -> None:
        self._run.check()
        if not self._budget.affords(work):
            raise OverBudget
        self._run.work += work


def _denied_fact(statement: Statement) -> int:
    """The number of the fact that a proof of infeasibility refutes: the last inequality."""
    if not statement.inequalities:
        raise Stuck
    return len(statement.inequalities) - 1
