"""Eliminating a variable that an equality gives in terms of the others."""

from collections import Counter
from dataclasses import dataclass

from sossparse._algebra.numbers import Rational, bits
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._reductions.ledger import Derivation, Multiple, Source
from sossparse._reductions.system import LOWER, UPPER, System

# With so few variables the dense relaxation is within reach, and each variable less counts for more than sparsity.
_FEW_VARIABLES = 32
# Chains of substitutions multiply coefficients, and a certificate's numbers have a limit.
_MOST_BITS = 1500


class Round:
    """Variables replaced at once. Each has equality = slope * (variable - image), and no image holds any of them."""

    def __init__(self) -> None:
        self.images: dict[int, Polynomial] = {}
        self.sources: dict[int, tuple[int, Rational]] = {}
        self.apply = Substitution(self.images)

    def divide(self, polynomial: Polynomial) -> tuple[Polynomial, list[Multiple]]:
        """The image, and the multiples that `polynomial` exceeds it by: factors are replaced from left to right."""
        quotients: dict[int, Polynomial] = {}
        for monomial, coefficient in polynomial.items():
            for place, variable in enumerate(monomial):
                if variable in self.images:
                    equality, slope = self.sources[variable]
                    before = self.apply.of_monomial(monomial[:place])
                    after = monomial[place + 1 :]
                    quotients.setdefault(equality, Polynomial()).add_multiple(before, coefficient / slope, after)
        return self.apply(polynomial), [Multiple(factor, equality) for equality, factor in quotients.items()]


@dataclass(frozen=True)
class _Replaced:
    """The reason for the image of a constraint."""

    step: Round
    source: Source

    def derive(self) -> Derivation:
        multiples = [Multiple(-factor, equality) for factor, equality in self.step.divide(self.source.polynomial)[1]]
        return self.source.cite(Derivation(multiples=multiples))


def eliminate_variables(system: System, fixed_only: bool) -> bool:
    """Substitutes variables away by the equalities, as long as any can be. Returns whether one was."""
    before = len(system.variables)
    while system.contradiction is None and (step := _choose(system, fixed_only)).images:
        _apply(system, step)
    return len(system.variables) < before


def _choose(system: System, fixed_only: bool) -> Round:
    """The variables to substitute in one round, each solved from an equality in which it is linear.

    None of them occurs in the image of another. A variable is passed over if replacing it would raise a degree, lose
    integrality or sparsity, or divide by a tiny coefficient.
    """
    step, ledger = Round(), system.ledger
    if not any(len(monomial) == 1 for number in system.equalities for monomial in ledger.equalities[number]):
        return step
    uses = Counter(variable for polynomial in system.constraints() for variable in polynomial.variables())
    nonlinear = Counter(v for p in (system.objective, *system.constraints()) for m in p if len(m) > 1 for v in m)
    degree = max(polynomial.degree for polynomial in (system.objective, *system.constraints()))
    in_images: set[int] = set()
    for equality in sorted(system.equalities, key=lambda number: len(ledger.equalities[number])):
        polynomial = ledger.equalities[equality]
        variables = polynomial.variables()
        if not variables.isdisjoint(step.images):
            continue
        candidates = [monomial[0] for monomial in polynomial if len(monomial) == 1 and monomial[0] not in in_images]
        # A certificate can only cite a matrix, or the argument of a function, as it was written.
        candidates = [v for v in candidates if v not in system.in_matrices and v not in system.statement.structural]
        if len(variables) > 1 or polynomial.degree > 1:
            if fixed_only or max(map(bits, polynomial.values())) > _MOST_BITS:
                continue
            candidates = [v for v in candidates if _keeps_integrality(system, polynomial, v)]
            if polynomial.degree > 1:
                # Only a name for an expression: replacing it raises no degree and loses no bound.
                free = [v for v in candidates if (v, LOWER) not in system.imposed and (v, UPPER) not in system.imposed]
                candidates = [v for v in free if not nonlinear[v] and polynomial.degree <= degree]
            if len(system.variables) > _FEW_VARIABLES and len(variables) > 2:
                # Sparsity survives if the variable links nothing else.
                candidates = [v for v in candidates if uses[v] == 1 and not nonlinear[v]]
            sizes = {v: abs(polynomial[(v,)]) * _width(system, v) for v in candidates}
            candidates = [v for v in candidates if 1000 * sizes[v] >= max(sizes.values())]
        elif candidates and not _keeps_integrality(system, polynomial, candidates[0]):
            # It fixes a whole number to a fraction; as two bounds, that is rounded to a contradiction.
            for source in ledger.equality_sources(equality):
                system.require(ledger.add_fact(source.polynomial, source.cite(Derivation())))
            return Round()
        if candidates:
            variable = min(candidates, key=lambda v: (system.is_boxed(v), nonlinear[v], uses[v], -v))
            slope = polynomial[(variable,)]
            step.images[variable] = Polynomial.monomial((variable,)) - polynomial.scaled(1 / slope)
            step.sources[variable] = equality, slope
            in_images |= variables
    return step


def _keeps_integrality(system: System, equality: Polynomial, variable: int) -> bool:
    """Whether the equality may eliminate the variable.

    A whole number may only be replaced by what is whole of itself.
    """
    integers, slope = system.statement.integers, equality[(variable,)]
    return variable not in integers or (
        equality.variables() <= integers and all((value / slope).denominator == 1 for value in equality.values())
    )


def _width(system: System, variable: int) -> Rational:
    low, high = system.interval(variable)
    return high - low if system.is_boxed(variable) else 1


def _apply(system: System, step: Round) -> None:
    """Replaces the variables of one round throughout the system. Their bounds become constraints on their images."""
    ledger, gone = system.ledger, step.images.keys()
    facts, equalities = system.inequalities, system.equalities
    for key in [(variable, side) for variable in gone for side in (LOWER, UPPER)]:
        system.box.pop(key, None)
        if key in system.imposed:
            facts.append(system.imposed.pop(key).fact)
    system.inequalities = [fact for fact in facts if gone.isdisjoint(ledger.facts[fact].variables())]
    system.equalities = [number for number in equalities if gone.isdisjoint(ledger.equalities[number].variables())]
    system.variables = [variable for variable in system.variables if variable not in gone]
    system.objective = step.apply(system.objective)
    system.inverses.append(step)
    changed_facts = set(facts) - set(system.inequalities)
    changed_equalities = set(equalities) - set(system.equalities)
    for source in map(ledger.fact_source, sorted(changed_facts)):
        system.require(ledger.add_fact(step.apply(source.polynomial), _Replaced(step, source)))
    for source, _ in map(ledger.equality_sources, sorted(changed_equalities)):
        system.require_zero(ledger.add_equality(step.apply(source.polynomial), _Replaced(step, source)))
