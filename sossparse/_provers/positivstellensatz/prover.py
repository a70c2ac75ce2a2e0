"""The search for the identity, at rising degrees, and its steps in the certificate."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

from sossparse._algebra.flint_polynomials import Poly
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ZERO
from sossparse._problem.statement import Statement
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import Conclusion, conclusion_document
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, Part, Product, by_power, variables_of
from sossparse._provers.positivstellensatz.denominators import Denominators
from sossparse._provers.positivstellensatz.exact_squares import Square
from sossparse._provers.positivstellensatz.gram_sdp import find_squares
from sossparse._provers.positivstellensatz.hypotheses import Hypothesis, Premises, premises_of
from sossparse._provers.positivstellensatz.identity_form import Algebra, Block, block_of, normalized
from sossparse._provers.positivstellensatz.origin import away_from_origin, size_form
from sossparse._provers.positivstellensatz.zeros import feasible_points, values
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._search.driver import Budget
from sossparse._support.errors import CertificationError
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run

_MOST_VARIABLES, _MOST_FREE = 20, 6
# Degrees of the identity that are tried, from that of the claim; and the highest power of the denial in it.
_MOST_DEGREES, _MOST_DENIALS = 8, 3
# Nominal seconds for the sign of a denominator.
_SIGN_WORK = 0.5


def proof_by_identity(statement: Statement, constants: Collection[int], budget: Budget, run: Run) -> Document | None:
    """A certificate that objective >= 0 by one identity, or None. The `constants` are variables of the statement."""
    variables = set[int]().union(*(polynomial.variables() for polynomial in statement.polynomials()))
    defined = variables & {*statement.terms, *constants}
    if statement.functions or statement.matrices or not statement.objective.degree:
        return None
    if len(variables) > _MOST_VARIABLES or len(variables - defined) > _MOST_FREE:
        return None
    propagate(system := System(statement), impose=False)
    builder = LemmaBuilder(system)
    with suppress(Stuck, CertificationError, *FAILED_STEP), one_thread():
        prover = _Prover(premises_of(builder, variables, defined), budget, run)
        proved = builder.by_contradiction(builder.poly(statement.objective), prover.refutation)
        return conclusion_document(system, Conclusion(proved.number, ZERO, ()))
    return None


class _Prover:
    """Derives -1 >= 0 from the hypotheses of a claim and its denial."""

    def __init__(self, premises: Premises, budget: Budget, run: Run) -> None:
        self._premises, self._builder, self._budget, self._run = premises, premises.builder, budget, run
        self._denominators = Denominators(premises, self._nonnegative)

    def refutation(self, denial: Lemma) -> Lemma:
        premises = self._premises
        premises.hypotheses.append(premises.hypothesis(denial))
        self._denominators.clear()
        return premises.discharged(self._contradiction(premises.hypotheses.pop(), self._budget))

    def _nonnegative(self, poly: Poly) -> Lemma | None:
        """The lemma poly >= 0, if a short search refutes its opposite."""
        premises = self._premises
        budget = self._budget.part(_SIGN_WORK)

        def refute(denial: Lemma) -> Lemma:
            mark = premises.mark()
            return premises.discharged(self._contradiction(Hypothesis(-poly, denial), budget), mark)

        with suppress(Stuck):
            return self._builder.by_contradiction(premises.stated(poly), refute)
        return None

    def _algebra(self, denial: Hypothesis) -> Algebra:
        """The algebra in which the identity is sought.

        It leaves out the terms that the denial and the user's equations do not need, and hypotheses that say nothing.
        """
        premises = self._premises
        needed = variables_of(denial.poly)
        for variable, equation in sorted(premises.definitions.items()):
            if variable in needed or any(variable in variables_of(h.poly) for h in premises.equations):
                needed |= variables_of(equation.poly)
        unneeded = premises.definitions.keys() - needed
        definitions = {v: h for v, h in premises.definitions.items() if v not in unneeded}
        hypotheses = {
            str(normalized(g.poly)): g
            for g in premises.hypotheses
            if not g.poly.is_constant() and unneeded.isdisjoint(variables_of(g.poly)) and not _is_square(g.poly)
        }
        if denial.poly.is_zero() or not all(by_power(h.poly, v)[-1].is_constant() for v, h in definitions.items()):
            raise Stuck
        return Algebra([*hypotheses.values(), denial], definitions, [h for h in premises.equations if h.poly != 0])

    def _contradiction(self, denial: Hypothesis, budget: Budget) -> Lemma:
        """Derives -1 >= 0 from the denial, by trying positive products of rising degree."""
        algebra = self._algebra(denial)
        points = feasible_points(algebra)
        denied, size = values(denial.poly, points), size_form(self._premises, algebra)
        zeros, poles = points[denied >= 0], self._excluding(points[denied > 0])
        product = math.prod((pole.poly for pole in poles), start=algebra.ring.constant(1))
        for degree, times, power in _positive_products(algebra, size):
            degree += algebra.degree(product)
            positive = block_of((), denial.poly**times * size**power * product, [(0,) * algebra.ring.nvars()])
            blocks = sorted([positive, *algebra.blocks(degree)], key=lambda block: len(block.basis))
            if squares := find_squares(algebra, blocks, zeros, budget, self._run):
                sizes = [away_from_origin(self._premises, algebra, size)] * power if power else []
                return self._identity(algebra, blocks, squares, [denial] * times + sizes + poles)
        raise Stuck

    def _excluding(self, points: Array) -> list[Hypothesis]:
        """The factors of denominators that vanish at these points, where the cleared claim fails. Raises `Stuck` if
        one is left, since the claim is then false.
        """
        factors = [factor for factor in self._denominators.factors if (values(factor.poly, points) == 0).any()]
        for factor in factors:
            points = points[values(factor.poly, points) != 0]
        if len(points):
            raise Stuck
        return factors

    def _identity(
        self, algebra: Algebra, blocks: list[Block], squares: list[Square], strict: list[Hypothesis]
    ) -> Lemma:
        """The contradiction that these squares give.

        Each square is repeated by each symmetry. All is divided by the factor of the positive product.
        """
        premises, hypotheses = self._premises, algebra.hypotheses
        own_factor = sum(factor * base.leading_coefficient() ** 2 for block, factor, base in squares if block == 0)
        share = len(algebra.group) * blocks[0].scale * own_factor
        parts: list[Part] = []
        total = math.prod(hypothesis.poly for hypothesis in strict)
        for permutation, images in zip(algebra.group, algebra.moved_hypotheses):
            for number, block in enumerate(blocks[1:], 1):
                factors = [hypotheses[images[factor]] for factor in block.factors]
                product = math.prod((factor.poly for factor in factors), start=algebra.ring.constant(1))
                weight = algebra.moved(block.weight, permutation) / share
                scale = weight.leading_coefficient() / product.leading_coefficient()
                own = [(s.factor * scale, algebra.moved(s.base, permutation)) for s in squares if s.block == number]
                parts += [Product([f.lemma for f in factors], value, premises.stated(base)) for value, base in own]
                total += product * sum(value * base**2 for value, base in own)
        remainder, quotients = algebra.divided(total)
        if not remainder.is_zero():
            raise Stuck
        for equation, quotient in zip(algebra.equations, quotients):
            parts += equation.times(-premises.stated(quotient))
        return premises.absurd(parts, [hypothesis.lemma for hypothesis in strict])


def _positive_products(algebra: Algebra, size: Poly) -> Iterator[tuple[int, int, int]]:
    """Rising degrees of the identity, each with the powers of the denial and of `size` whose product has it.

    The higher the power of the denial, the less is asked of the identity where the claim is tight.
    """
    least = algebra.degree(algebra.hypotheses[-1].poly)
    step = algebra.degree(size)
    unit = max([1, *(algebra.degrees[variable] for variable in algebra.free)])
    for degree in range(least, least + _MOST_DEGREES * unit, 1 if algebra.is_homogeneous else unit):
        if not algebra.is_homogeneous:
            yield degree, 1, 0
        elif powers := [
            k for k in range(1, _MOST_DENIALS + 1) if degree >= k * least and not (degree - k * least) % step
        ]:
            yield degree, powers[-1], (degree - powers[-1] * least) // step


def _is_square(poly: Poly) -> bool:
    content, factors = poly.factor_squarefree()
    return content > 0 and all(power % 2 == 0 for _, power in factors)
