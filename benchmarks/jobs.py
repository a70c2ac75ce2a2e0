"""The command with one job and with several, on one tree.

    python benchmarks/jobs.py [FILE] [--jobs N] [--size N] [--seed N]

Without a file: a seeded market split problem (Cornuéjols and Dawande), whose linear relaxations say almost nothing, so
that its tree is large and has about the same size in whichever order it is searched.
"""

import argparse
import random
import tempfile
from pathlib import Path

import sympy as sp
from anytime import run_command

import sossparse as sos


def market_split(size, seed):
    """Choose items so that each of three random totals is as near to half as can be."""
    generator = random.Random(seed)
    x, misses = sp.symbols(f"x:{size}", integer=True), sp.symbols("miss:3", nonnegative=True)
    constraints = []
    for miss in misses:
        weights = [generator.randrange(100) for _ in x]
        excess = sp.Add(*(weight * item for weight, item in zip(weights, x))) - sum(weights) // 2
        constraints += [excess <= miss, -excess <= miss]
    return sos.Problem(sp.Add(*misses), constraints, bounds=dict.fromkeys(x, (0, 1)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--size", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        path, times = arguments.file or Path(scratch, "split.gms"), []
        if not arguments.file:
            market_split(arguments.size, arguments.seed).write_gams(path)
        for jobs in (1, arguments.jobs):
            answer, seconds, _ = run_command(path, "--time-limit", "300", "--jobs", str(jobs))
            times.append(seconds)
            print(f"--jobs {jobs}: {answer['status']} {answer['value']}, {answer['nodes']} nodes, {seconds:.1f} s")
    print(f"{times[0] / times[1]:.2f} times as fast")


if __name__ == "__main__":
    main()
