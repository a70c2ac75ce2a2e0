"""The one relaxation that a user's options name."""

from sossparse._reductions.permutations import symmetry_group
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.correlative import Cover, correlative_cliques, half_degree
from sossparse._support.errors import ModelError
from sossparse._support.options import Options


def cliques_for(system: System, sparsity: str) -> list[Clique]:
    if sparsity in ("dense", "term"):
        return [tuple(system.variables)]
    return correlative_cliques(system.variables, system.objective, system.constraints())


def explicit_formulation(system: System, options: Options) -> Formulation:
    """The one relaxation that `options` name; "auto" means the least order, and correlative sparsity."""
    cliques = cliques_for(system, options.sparsity)
    order = system.least_order if options.order == "auto" else options.order
    if isinstance(order, tuple):
        cover = _checked_cover(system, cliques, order)
    else:
        check_order(system, order)
        cover = Cover.uniform(cliques, order)
    closure = options.closure if "term" in options.sparsity else None
    products = "none" if options.products == "auto" else options.products
    group = symmetry_group(system) if options.symmetry and closure in (None, "sign") and len(cliques) == 1 else None
    # Bounds on the moments are not permuted, so by default they give way to a symmetry.
    moment_bounds = group is None if options.moment_bounds is None else options.moment_bounds
    return Formulation(system, cover, options, products, closure, moment_bounds, group=None if moment_bounds else group)


def check_order(system: System, order: int) -> None:
    if order < system.least_order:
        raise ModelError(f"order {order} is too low for this problem's degree; the least order is {system.least_order}")


def _checked_cover(system: System, cliques: list[Clique], orders: tuple[int, ...]) -> Cover:
    if len(orders) != len(cliques):
        raise ModelError(f"{len(orders)} orders were given for {len(cliques)} cliques; see relax().cliques")
    cover = Cover(tuple(cliques), orders)
    for monomial in (m for polynomial in (system.objective, *system.constraints()) for m in polynomial):
        if len(monomial) > 2 and not cover.hosts(set(monomial), half_degree(len(monomial))):
            names = ", ".join(system.statement.names[variable] for variable in sorted(set(monomial)))
            raise ModelError(f"a clique that holds {names} needs an order of at least {half_degree(len(monomial))}")
    return cover
