"""A relaxation written to files: for SDPA, and in detail for people."""

from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import to_monomials
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.bounding import perturbation
from sossparse._problem.notation import TEXT
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.views import write_sdpa
from sossparse._support.files import writing
from sossparse._support.options import Options


def write_files(instance: Instance, options: Options) -> None:
    if options.details_file is not None:
        with writing(options.details_file) as stream:
            stream.writelines(line + "\n" for line in _details(instance, options))
    if options.sdpa_file is not None:
        write_sdpa(instance, options.sdpa_file)


def _details(instance: Instance, options: Options) -> Iterator[str]:
    """The lines of `details_file`: the problem, its scaling, the cliques and the basis of each block."""
    system, scaling, cover = instance.system, instance.scaling, instance.formulation.cover
    statement = system.statement

    def show(polynomial: Polynomial) -> str:
        return TEXT.polynomial(polynomial, statement.names)

    def basis(rows: np.ndarray) -> str:
        return ", ".join(show(Polynomial({monomial: ONE})) for monomial in to_monomials(rows))

    yield "# Problem"
    yield f"{statement.sense}imize {show(statement.objective)}"
    yield from (f"{show(fact)} >= 0" for fact in statement.facts)
    yield from (f"{show(equality)} = 0" for equality in statement.equalities)
    if options.perturbation:
        yield f"perturbation, for the point only: {show(perturbation(system, options))}"
    yield "\n# Scaling: below, each variable stands for"
    for variable in system.variables:
        yield f"{TEXT.name(statement.names[variable])}: {show(scaling.outward(Polynomial.monomial((variable,))))}"
    yield "\n# Cliques"
    for clique, order in zip(cover.cliques, cover.orders):
        yield f"order {order}: {', '.join(TEXT.name(statement.names[variable]) for variable in clique)}"
    yield "\n# Bases of the blocks"
    for block in reversed(instance.layout.ansatz.blocks):
        if block.matrix:
            yield f"a matrix of order {len(block.matrix)}, block of {len(block.basis)}"
            continue
        elements = ", ".join(show(block.element(monomial)) for monomial in to_monomials(block.basis))
        yield f"{show(block.weight)} >= 0, basis of {len(block.basis)}: {elements}"
    for multiplier in instance.layout.ansatz.multipliers:
        yield f"{show(multiplier.weight)} = 0, multiplier basis of {len(multiplier.basis)}: {basis(multiplier.basis)}"
