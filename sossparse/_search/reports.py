"""A relaxation written to files: for SDPA, and in detail for people."""

from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import to_monomials
from sossparse._algebra.numbers import ONE, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.notation import TEXT
from sossparse._relaxation.instance import Instance
from sossparse._sdp.bridges.sdpa import parse_solution, sdpa_lines
from sossparse._sdp.reductions.equalities import Elimination
from sossparse._sdp.solve import Answer
from sossparse._search.bounding import perturbation
from sossparse._support.errors import ModelError
from sossparse._support.files import PathLike, read_text, writing
from sossparse._support.options import Options


def _for_sdpa(instance: Instance) -> Elimination:
    """The relaxation with all its equalities eliminated, since SDPA's format has none."""
    elimination = Elimination(instance.layout.program, complete=True)
    if elimination.contradiction is not None:
        raise ModelError("there is no SDP to export: the equalities of this relaxation contradict each other")
    if elimination.descent is not None:
        raise ModelError("there is no SDP to export: this relaxation is unbounded; raise the order or add bounds")
    if not len(elimination.program.c):
        raise ModelError("there is no SDP to export: the constraints leave no moment free")
    return elimination


def write_sdpa(instance: Instance, path: PathLike) -> tuple[float, float]:
    """Writes an instance in SDPA's format. The bound is offset + scale * its optimum; returns (offset, scale)."""
    program, sign = _for_sdpa(instance).program, instance.system.statement.sign
    offset = sign * instance.value_of(program.offset) + 0.0
    scale = sign * to_float(instance.size)
    comments = [
        f"sossparse moment relaxation of order {max(instance.formulation.cover.orders)}, {instance.sparsity}",
        f"{'lower' if sign > 0 else 'upper'} bound = offset + scale * (optimal value of this SDP)",
        f"offset = {offset!r}",
        f"scale = {scale!r}",
    ]
    with writing(path) as stream:
        stream.writelines(line + "\n" for line in sdpa_lines(program, comments))
    return offset, scale


def read_answer(instance: Instance, path: PathLike) -> Answer:
    elimination = _for_sdpa(instance)
    return Answer(elimination, parse_solution(read_text(path), elimination.program, str(path)))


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
        yield f"{show(block.weight)} >= 0, basis of {len(block.basis)}: {basis(block.basis)}"
    for multiplier in instance.layout.ansatz.multipliers:
        yield f"{show(multiplier.weight)} = 0, multiplier basis of {len(multiplier.basis)}: {basis(multiplier.basis)}"
