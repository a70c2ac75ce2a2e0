"""The share of random sums of squares, all with a real zero and so with singular Gram matrices, that are decomposed.

    python benchmarks/decompose.py [COUNT]

Each has one to four squares of polynomials with three to six terms and coefficients from -3 to 3, shifted to vanish
at a random point of {-1, 0, 1}^n, and is expanded before it is handed over.
"""

import itertools
import random
import statistics
import sys
import time

import sympy as sp

import sossparse as sos


def sample(seed, count, degree):
    generator, variables = random.Random(seed), sp.symbols(f"x:{count}")
    monomials = [sp.Mul(*m) for m in itertools.combinations_with_replacement((1, *variables), degree)][1:]
    zero = {variable: generator.randint(-1, 1) for variable in variables}
    squares = []
    for _ in range(generator.randint(1, 4)):
        chosen = generator.sample(monomials, min(len(monomials), generator.randint(3, 6)))
        base = sp.Add(*(generator.choice([-3, -2, -1, 1, 2, 3]) * monomial for monomial in chosen))
        squares.append((base - base.subs(zero)) ** 2)
    return sp.expand(sp.Add(*squares))


def main():
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    for count, degree in ((2, 2), (3, 2), (4, 2), (2, 3), (3, 3)):
        failed, times = [], []
        for seed in range(total):
            polynomial, start = sample(seed, count, degree), time.perf_counter()
            try:
                certificate = sos.sos_decompose(polynomial, progress=False)
            except sos.CertificationError:
                failed.append(seed)
            else:
                times.append(time.perf_counter() - start)
                assert sp.expand(certificate.as_expr() - polynomial) == 0
        median = statistics.median(times or [0])
        print(
            f"{count} variables, degree {2 * degree}: {len(times)} of {total}, "
            f"median {median:.2f} s; failed seeds {failed}"
        )


if __name__ == "__main__":
    main()
