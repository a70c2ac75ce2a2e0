"""A dense quartic on the sphere: our whole solve, beside SCS on the textbook SDP. It needs the extra "benchmark".

    python benchmarks/sphere.py SIZE [--seeds N]

SCS gets the moment matrix of the monomials of degree 2, with the mean of |x|^4 fixed at 1, and the tolerance 1e-7. Its
time leaves out building that program. The share of the eigenvalues is that of the projections on the cone in our
solver's time. Both run on one thread.
"""

import argparse
import itertools
import time

import numpy as np
import scipy.sparse as sparse
import scs
from applications import family_problem
from corpus import warm_up

import sossparse as sos
from sossparse._sdp.splitting.eigenpairs import ConeProjection


def solve_by_scs(problem):
    """Its value, its seconds and its iterations."""
    count = len(problem.variables)
    basis = list(itertools.combinations_with_replacement(range(count), 2))
    place = {m: k for k, m in enumerate(itertools.combinations_with_replacement(range(count), 4))}
    cost, unit = np.zeros(len(place)), np.zeros(len(place))
    for monomial, value in problem._statement.objective.items():
        cost[place[monomial]] = value
    for i, j in itertools.product(range(count), repeat=2):
        unit[place[tuple(sorted((i, i, j, j)))]] += 1
    pairs = list(itertools.combinations_with_replacement(basis, 2))
    weights = [-1.0 if left == right else -np.sqrt(2) for left, right in pairs]
    block = sparse.csc_matrix((weights, (range(len(pairs)), [place[tuple(sorted(a + b))] for a, b in pairs])))
    data = {"A": sparse.vstack([unit[None], block], "csc"), "b": np.append(1.0, np.zeros(len(pairs))), "c": cost}
    start = time.perf_counter()
    info = scs.solve(data, {"z": 1, "s": [len(basis)]}, eps_abs=1e-7, eps_rel=1e-7, verbose=False)["info"]
    return info["pobj"], time.perf_counter() - start, info["iter"]


def timed_projections():
    """A list to which the seconds of each projection are added."""
    seconds, project = [], ConeProjection.__call__

    def timed(self, vector):
        start, result = time.perf_counter(), project(self, vector)
        seconds.append(time.perf_counter() - start)
        return result

    ConeProjection.__call__ = timed
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("size", type=int)
    parser.add_argument("--seeds", type=int, default=3, help="how many, counting from 0")
    arguments = parser.parse_args()
    warm_up()
    projections = timed_projections()
    for seed in range(arguments.seeds):
        problem = sos.Problem(*family_problem("sphere", arguments.size, seed))
        projections.clear()
        result = problem.solve(progress=False)
        ours, (value, theirs, iterations) = result.seconds["total"], solve_by_scs(problem)
        print(
            f"seed {seed}: {result.status} {result.bound:.7f} in {ours:.1f} s and {len(projections)} steps, "
            f"eigenvalues {sum(projections) / result.seconds['solver']:.0%} | SCS {value:.7f} in {theirs:.1f} s "
            f"and {iterations} steps | ratio {ours / theirs:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
