"""The structured KKT solver against CVXOPT's own, on the chains at n = 100, order 2.

    python benchmarks/kkt.py [NAME ...]

Both solve the same SDP with the same stopping rules. The dense solver takes up to minutes.
"""

import sys
import time

import families

from sossparse._support.options import Options
from sossparse._support.run import Run


def seconds(instance, iteration):
    start = time.perf_counter()
    estimate = instance.estimate(instance.solve(Options(), Run(), iteration))
    return time.perf_counter() - start, estimate


if __name__ == "__main__":
    for name in sys.argv[1:] or families.CHAINS:
        instance = families.problem(name, 100).relax(2)._instance
        (ours, value), (theirs, other) = (
            min(seconds(instance, "auto") for _ in range(3)),
            seconds(instance, "reference"),
        )
        print(
            f"{name}: {ours:.3f} s against {theirs:.1f} s, {theirs / ours:.0f} times as fast; "
            f"values differ by {abs(value - other):.0e}"
        )
