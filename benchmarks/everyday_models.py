"""Random transport and blending models with decimal data, balanced in floating point as a Pyomo user would do it.

    python benchmarks/everyday_models.py [--count N] [--seed FIRST]

Each is written by Pyomo as an .nl file, and must be solved with the optimum that HiGHS finds. Then it is put out of
balance by 1e-9, and must be infeasible.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pyomo.environ as pyo

import sossparse as sos


def transport(generator, excess):
    """All that is supplied is shipped. One demand is what the others leave, or all are shares of the total."""
    supplies = [round(generator.uniform(1, 100), generator.randint(1, 2)) for _ in range(generator.randint(2, 6))]
    weights = [generator.uniform(1, 5) for _ in range(generator.randint(2, 7))]
    demands = [sum(supplies) * weight / sum(weights) for weight in weights]
    if generator.random() < 0.7:
        demands = [round(demand, 2) for demand in demands[:-1]]
        demands.append(sum(supplies) - sum(demands))
    demands[0] += excess
    m, is_exact = pyo.ConcreteModel(), generator.random() < 0.5
    m.x, m.rows = pyo.Var(range(len(supplies)), range(len(demands)), bounds=(0, None)), pyo.ConstraintList()
    for i, supply in enumerate(supplies):
        m.rows.add(sum(m.x[i, :]) == supply if is_exact else sum(m.x[i, :]) <= supply)
    for j, demand in enumerate(demands):
        m.rows.add(sum(m.x[:, j]) == demand if is_exact else sum(m.x[:, j]) >= demand)
    m.cost = pyo.Objective(expr=sum(round(generator.uniform(1, 9), 2) * x for x in m.x.values()))
    return m


def blending(generator, excess):
    """Every stock is used up, in products that must have the mean quality of all stocks."""
    stocks = [round(generator.uniform(1, 50), 1) for _ in range(generator.randint(2, 5))]
    qualities = [round(generator.uniform(0.1, 0.9), 2) for _ in stocks]
    mean = sum(stock * quality for stock, quality in zip(stocks, qualities)) / sum(stocks)
    count = generator.randint(2, 3)
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(stocks)), range(count), bounds=(0, None)), pyo.ConstraintList()
    for i, stock in enumerate(stocks):
        m.rows.add(sum(m.x[i, :]) <= stock)
    for j in range(count):
        amount = sum(stocks) / count
        m.rows.add(sum(m.x[:, j]) == amount)
        m.rows.add(sum(quality * m.x[i, j] for i, quality in enumerate(qualities)) >= mean * amount + excess)
    m.cost = pyo.Objective(expr=sum(round(generator.uniform(1, 9), 2) * x for x in m.x.values()))
    return m


def model(seed, excess=0.0):
    return (blending if seed % 2 else transport)(random.Random(seed), excess)


def solved(m, folder):
    m.write(str(folder / "model.nl"))
    return sos.read(folder / "model.nl").solve(progress=False)


def verdicts(seed, folder):
    result, m = solved(model(seed), folder), model(seed)
    pyo.SolverFactory("appsi_highs").solve(m)
    is_right = result.status == "optimal" and abs(result.value - m.cost()) <= 1e-6 * m.cost()
    yield "solved" if is_right else f"NOT SOLVED ({result.status})"
    if "width" in result.message:
        yield "needed the width"
    status = solved(model(seed, excess=1e-9), folder).status
    yield "infeasible by 1e-9" if status == "infeasible" else f"NOT INFEASIBLE ({status})"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments, counts = parser.parse_args(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.seed, arguments.seed + arguments.count):
            counts.update(found := list(verdicts(seed, Path(folder))))
            if any(verdict.startswith("NOT") for verdict in found):
                print(f"seed {seed}: {', '.join(found)}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())))
    return 1 if any(verdict.startswith("NOT") for verdict in counts) else 0


if __name__ == "__main__":
    sys.exit(main())
