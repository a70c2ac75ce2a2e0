"""A convex quadratic objective, as one more unknown above it and a matrix that is semidefinite."""

from dataclasses import replace

from sossparse._algebra.numbers import ONE, ZERO
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN, Affine, Condition, Program
from sossparse._support.errors import ModelError


def epigraph(quadratic: Polynomial, top: int) -> Condition:
    """The condition that the unknown `top` is at least the quadratic, which is a polynomial in the unknowns.

    With quadratic = rest + sum(l_k^2 / w_k), that holds just if (top - rest) z_0^2 + sum(2 l_k z_0 z_k + w_k z_k^2) is
    never negative, by the Schur complement.
    """
    rest = Polynomial(quadratic)
    parts = Affine({top: Polynomial.monomial((0, 0))})
    count = 1

    def add(affine: Polynomial, monomial: tuple[int, int]) -> None:
        for unknowns, value in affine.items():
            parts.setdefault(unknowns[0] if unknowns else KNOWN, Polynomial()).add_term(monomial, value)

    while (pivot := max(((rest.get((u, u), ZERO), u) for u in rest.variables()), default=(ZERO, 0)))[0] > 0:
        form = rest.derivative(pivot[1]).scaled(ONE / 2)
        rest.add_multiple(form * form, -1 / pivot[0])
        add(form.scaled(2 * ONE), (0, count))
        add(Polynomial.constant(pivot[0]), (count, count))
        count += 1
    if rest.degree > 1:
        raise ModelError("it must be linear in the unknowns, or a convex quadratic (concave, to maximize)")
    add(-rest, (0, 0))
    return Condition(parts, Statement(tuple(f"z{k}" for k in range(count)), Polynomial()), linear=tuple(range(count)))


def with_least(program: Program, quadratic: Polynomial) -> Program:
    objective = replace(program.objective, parts={program.count: Polynomial.constant(-1)})
    conditions = (*program.conditions, epigraph(quadratic, program.count))
    return Program(conditions, objective, program.count + 1, -quadratic, program.sign)
