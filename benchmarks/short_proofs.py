"""How often `certify(digits=4)` gives one identity, and how long the proofs are.

    python benchmarks/short_proofs.py random [--first SEED] [--count N]
    python benchmarks/short_proofs.py globallib small
    python benchmarks/short_proofs.py olympiad

`random` draws dense problems in one to three variables, of degree 4 or 6: free, or on a ball, a box or a simplex. Each
identity is checked with SymPy alone. A folder's name takes its models of at most five variables. `olympiad` takes
every fourth claim, and compares those that both `prove` and Triple-SOS prove in 10 s. A proof's length is that of its
squares or its matrices if it is one identity, and otherwise that of its steps in the file.
"""

import argparse
import json
import os
import random
import statistics
import tempfile
import time
from contextlib import suppress
from itertools import combinations_with_replacement
from pathlib import Path

import claims
import corpus
import sympy as sp
from threadpoolctl import threadpool_limits

import sossparse as sos


def random_problem(seed):
    """The objective and the constraints, each of which must be nonnegative."""
    draw = random.Random(seed)
    variables, degree = sp.symbols("x y z")[: draw.randint(1, 3)], draw.choice([4, 6])
    monomials = combinations_with_replacement((1, *variables), degree)
    objective = sp.Add(*(sp.Rational(draw.randint(-20, 20), 10) * sp.Mul(*m) for m in monomials))
    domains = {
        "free": [],
        "ball": [1 - sp.Add(*(x**2 for x in variables))],
        "box": [end for x in variables for end in (x + 1, 1 - x)],
        "simplex": [*variables, 1 - sp.Add(*variables)],
    }
    domain = domains[draw.choice(list(domains))]
    growth = 0 if domain else 4 * sp.Add(*(x**2 for x in variables)) ** (degree // 2)
    return sp.expand(objective + growth), domain


def holds(identity, claim, constraints):
    """Whether the identity is true, its matrices are semidefinite, and each weight is a product of the constraints."""
    total = -claim
    for weight, basis, gram in identity.squares:
        if not any(sp.expand(weight - g * h) == 0 for g, h in combinations_with_replacement((1, *constraints), 2)):
            return False
        # A symmetric matrix is semidefinite just if the coefficients of its characteristic polynomial alternate.
        if gram != gram.T or any(c * (-1) ** k < 0 for k, c in enumerate(gram.to_DM().to_field().charpoly())):
            return False
        total += weight * sp.Add(*(u * v * gram[i, j] for i, u in enumerate(basis) for j, v in enumerate(basis)))
    return sp.expand(total) == 0


def faults(seed):
    """What the short proof of a random problem lacks, and its seconds; or None if the least relaxation is not tight."""
    objective, constraints = random_problem(seed)
    problem = sos.Problem(objective, constraints)
    relaxation = problem.relax()
    if relaxation.solve().status != "optimal":
        return None
    result, start = problem.solve(), time.process_time()
    certificate = result.certify(digits=4)
    seconds, identity = time.process_time() - start, certificate.identity
    if identity is None:
        return ["no identity"], seconds
    assert holds(identity, objective - certificate.bound, constraints)
    entries = [entry for *_, gram in identity.squares for entry in gram]
    found = {
        "slow": seconds > 2,
        "too many entries": len(entries) > sum(size**2 for size in relaxation.block_sizes),
        "long numbers": any(max(abs(entry.p), entry.q) >= 10**9 for entry in entries),
    }
    return [name for name, is_so in found.items() if is_so], seconds


def length(certificate):
    """The characters of the identity, with its matrices' entries, or else of the proof's steps."""
    if identity := certificate.identity:
        return min(
            len(str(certificate.as_expr())),
            len(str([(w, b, g.tolist()) for w, b, g in identity.squares])) + len(str(identity.multiples)),
        )
    with tempfile.TemporaryDirectory() as folder:
        certificate.save(path := Path(folder, "proof.json"))
        return len(json.dumps(json.loads(path.read_text())["steps"], separators=(",", ":")))


def run_random(first, count):
    outcomes = {seed: outcome for seed in range(first, first + count) if (outcome := faults(seed))}
    for seed, (lacks, seconds) in outcomes.items():
        if lacks:
            print(f"seed {seed}: {', '.join(lacks)} ({seconds:.1f} s)")
    good, times = sum(not lacks for lacks, _ in outcomes.values()), [seconds for _, seconds in outcomes.values()]
    print(f"{good} of {len(outcomes)} tight problems; median {statistics.median(times):.2f} s, most {max(times):.2f} s")


def run_folder(name):
    folder, rows = corpus.references(Path(name), [])
    lengths = []
    for row in rows:
        problem = sos.read(next(folder.glob(row["name"] + ".*")))
        if len(problem.variables) <= 5 and (result := problem.solve(time_limit=30)).status == "optimal":
            start, short = time.process_time(), result.certify(digits=4)
            seconds = time.process_time() - start
            lengths.append((short.identity is not None, length(result.certify()), length(short)))
            print(f"{row['name']:14} {seconds:5.1f} s", *lengths[-1], flush=True)
    found, usual, short = zip(*lengths)
    print(
        f"{name}: {sum(found)} of {len(found)}; median length {statistics.median(usual)} to {statistics.median(short)}"
    )


def run_olympiad():
    import triples  # noqa: F401  (loaded here so that no claim's time includes the import)

    lines = Path(os.environ["SOSSPARSE_PROBLEMS"], "claims", "olympiad.jsonl").read_text().splitlines()
    lengths = []
    for number, row in list(enumerate(map(json.loads, lines)))[::4]:
        claim, given = claims.from_tree(row["claim"]), list(map(claims.from_tree, row["given"]))
        with suppress(sos.CertificationError):
            certificate = sos.prove(claim, given, time_limit=10, progress=False)
            if theirs := claims.length_by_triples(claim, given, 10):
                lengths.append((certificate.identity is not None, length(certificate), theirs))
                print(f"{number:3}", *lengths[-1], flush=True)
    found, ours, theirs = zip(*lengths)
    print(f"one identity for {sum(found)} of {len(found)}")
    print(f"median length {statistics.median(ours)}; Triple-SOS {statistics.median(theirs)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    given = parser.parse_args()
    with threadpool_limits(1):
        for name in given.sets:
            if name == "random":
                run_random(given.first, given.count)
            elif name == "olympiad":
                run_olympiad()
            else:
                run_folder(name)
