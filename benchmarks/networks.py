"""Problems that need term sparsity or an order for each clique, against published figures.

    python benchmarks/networks.py balls    the ball-constrained chains, and Broyden banded at n = 100
    python benchmarks/networks.py power    AC optimal power flow, from $SOSSPARSE_PROBLEMS/poema

Options are the defaults. The bounds for the chains are those of Wang, Magron, Lasserre and Mai, "CS-TSSOS" (ACM TOMS
48(4), 2022); the costs of the networks are PGLib-OPF's baseline.
"""

import argparse
import os
from pathlib import Path

import families

import sossparse as sos

BALLS = {"rosenbrock": (97.436, 988.24), "broyden_tridiagonal": (79.834, 808.83), "chained_wood": (1485.8, 15155)}
COSTS = {"3_lmbd": 5812.6, "5_pjm": 17552, "14_ieee": 2178.1, "30_ieee": 8208.5, "57_ieee": 37589, "118_ieee": 97214}


def cases(kind):
    if kind == "power":
        folder = Path(os.environ["SOSSPARSE_PROBLEMS"], "poema")
        for name, cost in COSTS.items():
            yield f"case{name}", sos.read(folder / f"pglib_opf_case{name}.json"), cost
        return
    for name, bounds in BALLS.items():
        for n, bound in zip((100, 1000), bounds):
            yield f"{name} on balls, n = {n}", families.problem(name, n, balls=True), bound
    yield "broyden_banded, n = 100", families.problem("broyden_banded", 100), 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["balls", "power"])
    for name, problem, published in cases(parser.parse_args().kind):
        result = problem.solve(progress=False)
        from_sdp = max(attempt.bound for attempt in result.attempts)
        print(
            f"{name}: {result.status}, bound {from_sdp:.8g} (published {published}), "
            f"value {result.value}, {result.seconds['total']:.1f} s",
            flush=True,
        )
