"""The written problem as `Problem` shows and compares it: every constraint that can be is one polynomial."""

from dataclasses import replace

from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import with_digits
from sossparse._problem.formulas import Formula, Or, Relation
from sossparse._problem.statement import closed_if_whole
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem


def displayed(translation: Translation) -> WrittenProblem:
    """The problem in the form that `Problem.objective`, `.inequalities` and `.equalities` show.

    Irrational coefficients become the nearest floats, k > 2 becomes k >= 3 for a whole k, and an Or of equations
    becomes their product.
    """
    written, constants = translation.written, translation.all_constants
    inequalities, strict = list(written.inequalities), set(written.strict)
    for number in (number for number in written.strict if number < len(inequalities)):
        if (closure := closed_if_whole(inequalities[number], written.integers)) is not None:
            inequalities[number] = closure
            strict.remove(number)
    products = {number: _product(formula, translation) for number, formula in enumerate(written.formulas)}
    shown = replace(
        written,
        inequalities=tuple(inequalities),
        strict=frozenset(strict),
        equalities=(*written.equalities, *(product for product in products.values() if product is not None)),
        formulas=tuple(formula for number, formula in enumerate(written.formulas) if products[number] is None),
    )
    if not constants:
        return shown
    rounded = shown.mapped(lambda polynomial: with_digits(polynomial, constants, in_floats=True))
    return replace(rounded, terms=rounded.terms | {number: written.terms[number] for number in written.constants})


def _product(formula: Formula, translation: Translation) -> Polynomial | None:
    parts = formula.parts if isinstance(formula, Or) else ()
    factors = [part.polynomial for part in parts if isinstance(part, Relation) and part.kind == "="]
    terms = translation.written.terms.keys() & set[int]().union(*(factor.variables() for factor in factors))
    is_product = factors and len(factors) == len(parts) and terms <= translation.unfolding.always_defined
    return Polynomial.product(factors) if is_product else None
