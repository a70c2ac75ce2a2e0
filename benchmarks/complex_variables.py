"""Problems in complex variables: rotations beside their real form, and phase retrieval with and without its symmetry.

    python benchmarks/complex_variables.py [--rotations N] [--signal N] [--seeds N]

The rotations are those of applications.py, with each pair (c, s) written as z = c + is. Phase retrieval fits the
squared moduli of 4N random linear forms in N complex unknowns, by least squares. All runs on one thread.
"""

import argparse
import time

import numpy as np
import sympy as sp
from applications import family_problem
from corpus import warm_up

import sossparse as sos


def complex_rotations(count, seed):
    """The terms a (c_i c_j + s_i s_j) + b (c_i s_j - s_i c_j) become re((a - ib) conj(z_i) z_j)."""
    coefficients = family_problem("rotations", count, seed)[0].as_coefficients_dict()
    c, s, z = sp.symbols(f"c:{count}"), sp.symbols(f"s:{count}"), sp.symbols(f"z:{count}", complex=True)
    places, terms = {symbol: place for place, pair in enumerate(zip(c, s)) for symbol in pair}, []
    for i, j in {tuple(sorted(map(places.get, product.args))) for product in coefficients}:
        factor = coefficients.get(c[i] * c[j], 0) - sp.I * coefficients.get(c[i] * s[j], 0)
        terms.append(sp.re(factor * sp.conjugate(z[i]) * z[j], evaluate=False))
    return sp.Add(*terms), [sp.Eq(v * sp.conjugate(v), 1, evaluate=False) for v in z]


def phase_retrieval(count, seed):
    generator, z = np.random.default_rng(seed), sp.symbols(f"z:{count}", complex=True)
    rows, signal = (generator.integers(-9, 10, (size, count, 2)) @ [1, 1j] for size in (4 * count, 1))
    seen = abs(rows @ signal[0] / 100) ** 2 * (1 + generator.normal(size=len(rows)) / 10)
    forms = (sp.Add(*((int(a.real) + sp.I * int(a.imag)) * v / 10 for a, v in zip(row, z))) for row in rows)
    misses = (sp.Abs(form, evaluate=False) ** 2 - sp.Rational(f"{value:.3f}") for form, value in zip(forms, seen))
    return sp.Add(*(miss**2 for miss in misses)), []


def report(name, objective, constraints, **options):
    start, problem = time.perf_counter(), sos.Problem(objective, constraints)
    reading, result = time.perf_counter() - start, problem.solve(time_limit=60, progress=False, **options)
    print(f"{name}: {result.status} {result.value}, read in {reading:.1f} s, solved in {result.seconds['total']:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rotations", type=int, default=2000, help="how many")
    parser.add_argument("--signal", type=int, default=10, help="its length")
    parser.add_argument("--seeds", type=int, default=3, help="how many, counting from 0")
    arguments = parser.parse_args()
    warm_up()
    for seed in range(arguments.seeds):
        report("real rotations", *family_problem("rotations", arguments.rotations, seed))
        report("complex rotations", *complex_rotations(arguments.rotations, seed))
        report("phase retrieval", *phase_retrieval(arguments.signal, seed))
        report("phase retrieval without symmetry", *phase_retrieval(arguments.signal, seed), symmetry=False)


if __name__ == "__main__":
    main()
