"""Linear equations that the constraints force on the unknowns without stating them.

Where a constrained polynomial vanishes in every solution, as at an equilibrium, so does its gradient, and no nearby
rounding of the unknowns is a solution. The Gram matrices then lie in a face of the cone. What identities on that face
can reach is a rational subspace, within which the unknowns can be rounded.
"""

from collections.abc import Iterator
from dataclasses import replace

from sossparse._algebra.elimination import CONSTANT, Echelon, Row, eliminate
from sossparse._algebra.polynomial import Monomial
from sossparse._programs.joint import JointProgram
from sossparse._proof import costs
from sossparse._proof.exact.face_rounding import unknowns_on
from sossparse._proof.exact.face_search import faces, gram_program, is_small, solve_on_face, whole_face
from sossparse._support.run import Run

# Entries that exact elimination may update: a few seconds.
_ELIMINATION_WORK = 2e6
# The weight of an unknown of the program as a pivot: it is one only in a row that has nothing else.
_LAST = 1e-100


def forced_equations(joint: JointProgram, run: Run, work: float) -> Iterator[Echelon]:
    """Linear equations in the scaled unknowns that all solutions seem to satisfy.

    Each face that the solutions seem to lie in gives one set. Only equations that say something new are given.
    """
    layout, count, seen = joint.layout, joint.program.count, [joint.echelon.solved]
    if not is_small(layout):
        return
    feasibility = replace(gram_program(layout), b=0 * layout.program.b)
    for face, _ in faces(whole_face(layout), lambda face: solve_on_face(feasibility, face, run), run, work):
        ansatz, equations = layout.ansatz, dict[Monomial, Row]()
        for unknown, column in (*enumerate([*ansatz.free, *unknowns_on(ansatz, face)[3]]), (CONSTANT, -ansatz.target)):
            for monomial, value in column.items():
                equations.setdefault(monomial, {})[unknown] = value
        run.work += costs.exact_elimination(sum(map(len, equations.values())))
        all_rows = eliminate(
            list(equations.values()), weight=lambda u: _LAST if u < count else 1, work=_ELIMINATION_WORK
        )
        solved = {unknown: row for unknown, row in all_rows.solved.items() if unknown < count}
        is_closed = all(other < count for row in solved.values() for other in row)
        if is_closed and not all_rows.inconsistent and len(solved) > len(joint.echelon.solved) and solved not in seen:
            seen.append(solved)
            yield Echelon(solved)
