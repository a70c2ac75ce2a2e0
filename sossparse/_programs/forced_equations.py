"""Linear equations that the constraints force on the unknowns without stating them.

Where a constrained polynomial vanishes in every solution, as at an equilibrium, so does its gradient, and no nearby
rounding of the unknowns is a solution. The Gram matrices then lie in a face of the cone. What identities on that face
can reach is a rational subspace, within which the unknowns can be rounded.
"""

from collections.abc import Iterator
from dataclasses import replace

from sossparse._algebra.elimination import Row
from sossparse._programs.joint import JointProgram
from sossparse._proof import costs
from sossparse._proof.exact.equations import free_last, solved_for
from sossparse._proof.exact.face_rounding import unknowns_on
from sossparse._proof.exact.face_search import faces, gram_program, is_small, solve_on_face, whole_face
from sossparse._support.run import Run


def forced_equations(joint: JointProgram, run: Run, work: float) -> Iterator[dict[int, Row]]:
    """Linear equations in the scaled unknowns that all solutions seem to satisfy.

    Each face that the solutions seem to lie in gives one set. Only equations that say something new are given.
    """
    layout, seen = joint.layout, [joint.equations.on_free]
    if not is_small(layout):
        return
    feasibility = replace(gram_program(layout), b=0 * layout.program.b)
    for face, _ in faces(whole_face(layout), lambda face: solve_on_face(feasibility, face, run), run, work):
        columns = [*layout.ansatz.free, *unknowns_on(layout.ansatz, face)[3]]
        run.work += costs.exact_elimination(sum(map(len, [*columns, layout.ansatz.target])))
        echelon = solved_for(layout.ansatz.target, enumerate(columns), free_last(layout.ansatz))
        forced = {unknown: row for unknown, row in echelon.solved.items() if unknown < joint.program.count}
        if not echelon.inconsistent and len(forced) > len(seen[0]) and forced not in seen:
            seen.append(forced)
            yield forced
