"""The hypotheses of a claim, as the facets of a polyhedron and as further facts that can rule a cell out."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from sossparse._algebra.flint_polynomials import Poly, to_flint
from sossparse._algebra.numbers import is_finite
from sossparse._provers.elimination.cells import Facet, Space
from sossparse._provers.elimination.definitions import Definitions
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, Product, Zero, by_power, variables_of
from sossparse._provers.elimination.rules.fraction import Fraction
from sossparse._provers.elimination.rules.maximum import Maximum
from sossparse._provers.elimination.rules.radical import Radical


class Region:
    """The hypotheses of a claim, sorted by their shape.

    `facets` are linear in the free variables. `ends` are so but for irrational constants. `others` are the rest.
    """

    def __init__(self, builder: LemmaBuilder, definitions: Definitions, claim: Poly, facts: Sequence[Lemma]) -> None:
        """Keeps the hypotheses that share variables with the claim, and makes a facet of each that is linear.

        If all is homogeneous the region is a cone, which has one dimension less to subdivide.
        """
        self._builder, self._definitions = builder, definitions
        self.strict = [fact for fact in facts if fact.is_strict]
        hypotheses = [flat for fact in (*facts, *self._radicands()) for flat in self._flattened(fact)]
        free = definitions.inputs_of(claim)
        if definitions.unit:
            free |= variables_of(definitions.unit.inputs()[0])
        for _ in hypotheses:
            linked = (definitions.inputs_of(fact.polynomial) for fact in hypotheses)
            free = free.union(*(variables for variables in linked if variables & free))
        hypotheses = [fact for fact in hypotheses if set() < definitions.inputs_of(fact.polynomial) <= free]
        linear = [f for f in hypotheses if f.polynomial.total_degree() == 1 and variables_of(f.polynomial) <= free]
        self.others = [fact for fact in hypotheses if fact not in linear]
        is_cone = bool(free) and all(definitions.is_homogeneous(fact.polynomial) for fact in linear)
        is_conic = definitions.unit is not None or (is_cone and definitions.is_homogeneous(claim))
        self.space = Space(builder, tuple(sorted(free)), is_conic, (builder.one * 0,) * len(free))
        self.ends = [fact for fact in self.others if len(free) == 1 and not is_conic and self._is_end(fact.polynomial)]
        if is_conic:
            self.others += [fact for fact in linear if not definitions.is_homogeneous(fact.polynomial)]
            linear = [fact for fact in linear if fact not in self.others]
            linear += self._signs()
        else:
            linear += [builder.derived(builder.one), *self._implied_bounds(linear)]
        self.facets = [Facet(self._row(fact.polynomial), fact) for fact in linear]

    def _row(self, poly: Poly) -> tuple[fmpq, ...]:
        slopes = [poly.derivative(variable).leading_coefficient() for variable in self.space.free]
        return tuple(slopes if self.space.is_conic else [*slopes, poly(*[fmpq(0)] * (self._builder.unit + 1))])

    def _is_end(self, poly: Poly) -> bool:
        [variable] = self.space.free
        rest, *slopes = by_power(poly, variable)
        is_constant = variables_of(rest) <= self._definitions.constants.values.keys()
        return len(slopes) == 1 and slopes[0].is_constant() and is_constant

    def _radicands(self) -> Iterator[Lemma]:
        """The lemmas that the argument of each root is nonnegative, being a power of that root."""
        for rule in self._definitions.rules.values():
            if isinstance(rule, Radical):
                parts = Product([rule.nonnegative] * rule.index), Zero(-self._builder.one / rule.lead, rule.equation)
                yield self._builder.derived(rule.radicand, parts)

    def _flattened(self, fact: Lemma) -> list[Lemma]:
        """The fact, with variables that are linear in others put in.

        An upper bound on a maximum becomes one on each argument.
        """
        for variable, rule in self._definitions.rules.items():
            if fact.polynomial.degrees()[variable] != 1:
                continue
            if isinstance(rule, Fraction) and rule.bottom.is_constant() and rule.top.total_degree() <= 1:
                image, zero = rule.substituted(fact.polynomial)
                return self._flattened(
                    self._builder.derived(image, [Product([fact]), zero._replace(factor=-zero.factor)])
                )
            slope = by_power(fact.polynomial, variable)[1]
            if isinstance(rule, Maximum) and slope.is_constant() and (weight := -slope.leading_coefficient()) > 0:
                sums = ((fact.polynomial + weight * excess.polynomial, excess) for excess in rule.excesses)
                found = (
                    self._builder.derived(total, [Product([fact]), Product([excess], weight)]) for total, excess in sums
                )
                return [flat for lemma in found for flat in self._flattened(lemma)]
        return [fact]

    def _signs(self) -> Iterator[Lemma]:
        """The signs that the free variables have on the box."""
        for variable in self.space.free:
            own = self._builder.variables[variable]
            low, high = self._builder.system.interval(variable)
            if low >= 0 or high <= 0:
                yield self._builder.derived(own if low >= 0 else -own, uses=self._builder.bounds_of(own))

    def _implied_bounds(self, linear: Sequence[Lemma]) -> Iterator[Lemma]:
        """What propagation has found, where no linear hypothesis bounds that variable on that side."""
        for variable in self.space.free:
            own = self._builder.variables[variable]
            slopes = [fact.polynomial.derivative(variable).leading_coefficient() for fact in linear]
            for side, end in zip((1, -1), self._builder.system.interval(variable)):
                if is_finite(end) and (len(self.space.free) == 1 or not any(side * slope > 0 for slope in slopes)):
                    yield self._builder.derived(side * (own - to_flint(end)), uses=self._builder.bounds_of(own))
