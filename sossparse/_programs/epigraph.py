"""A convex quadratic objective, as one more unknown above it and a matrix that is semidefinite."""

from dataclasses import replace

from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import completed_squares
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN, Affine, Condition, Program
from sossparse._support.errors import ModelError


def epigraph(quadratic: Polynomial, top: int) -> Condition:
    """The condition that the unknown `top` is at least the quadratic, which is a polynomial in the unknowns.

    With quadratic = rest + sum(w_k l_k^2), that holds just if (top - rest) z_0^2 + sum(w_k (2 l_k z_0 z_k + z_k^2)) is
    never negative, by the Schur complement.
    """
    squares, rest = completed_squares(quadratic)
    parts, count = Affine({top: Polynomial.monomial((0, 0))}), 1 + len(squares)

    def add(affine: Polynomial, monomial: tuple[int, int]) -> None:
        for unknowns, value in affine.items():
            parts.setdefault(unknowns[0] if unknowns else KNOWN, Polynomial()).add_term(monomial, value)

    for k, (weight, form) in enumerate(squares, 1):
        add(form.scaled(2 * weight), (0, k))
        add(Polynomial.constant(weight), (k, k))
    if rest.degree > 1:
        raise ModelError("it must be linear in the unknowns, or a convex quadratic (concave, to maximize)")
    add(-rest, (0, 0))
    return Condition(parts, Statement(tuple(f"z{k}" for k in range(count)), Polynomial()), linear=tuple(range(count)))


def with_least(program: Program, quadratic: Polynomial) -> Program:
    objective = replace(program.objective, parts={program.count: Polynomial.constant(-1)})
    conditions = (*program.conditions, epigraph(quadratic, program.count))
    return Program(conditions, objective, program.count + 1, -quadratic, program.sign)
