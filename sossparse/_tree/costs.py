"""The work of a tree's steps, in nominal seconds.

Each is a fixed overhead plus terms in the sizes. The numbers were fitted to timings on public models of ten to a
thousand variables, and are good to a factor of two. They steer the search, and bear on no bound.
"""

# Bookkeeping, and choosing where to split.
NODE = 1.5e-4
# Looking for a cut: a cover of one row, and the product of one row with one variable's ends.
COVER, PRODUCT_CUT = 3e-5, 5e-5


def propagation_round(terms: int, has_products: bool, has_functions: bool) -> float:
    return 6e-5 + 3e-8 * terms + (1e-4 if has_products else 0.0) + (2e-4 if has_functions else 0.0)


def linear_program(entries: int, pivots: int, families: int) -> float:
    """Making its rows, loading and solving it, and checking its bound."""
    return 3e-4 + 8e-5 * families + 2e-7 * entries + _pivots(entries, pivots)


def trial(entries: int, pivots: int) -> float:
    """Solving a program again that is loaded already."""
    return 6e-5 + 6e-8 * entries + _pivots(entries, pivots)


def _pivots(entries: int, pivots: int) -> float:
    return pivots * (4e-6 + 6e-9 * min(entries, 10_000) + 1e-9 * entries)


def mixed_program(entries: int, pivots: int, nodes: int, is_plain: bool) -> float:
    """HiGHS's branch and cut. Unless it is plain, its cuts and heuristics take several times as long as its pivots."""
    return 0.015 + 1.5e-5 * entries + (2 if is_plain else 6) * _pivots(entries, pivots) + 2e-4 * nodes


def mixed_stage(entries: int, is_plain: bool) -> float:
    """What HiGHS's branch and cut does between two looks at its limits."""
    return 1e-3 + (3e-6 if is_plain else 1.2e-5) * entries


def local_search_setup(entries: int) -> float:
    """Preparing a local search in new coordinates."""
    return 1e-3 + 2e-5 * entries


def exact_box(entries: int, strict: int) -> float:
    """Propagating a box in rational numbers, and a linear program for each of so many strict inequalities."""
    return (1 + strict) * (1e-3 + 2e-5 * entries)


def aggregation(rows: int) -> float:
    """Combining each of so many rows with a few others."""
    return 1e-3 + 2e-4 * rows


def rounding_rows(entries: int, cuts: int) -> float:
    """Mixed-integer rounding of all combinations at once."""
    return 2e-3 + 2e-7 * entries + 1e-5 * cuts


def rounding_multipliers(entries: int) -> float:
    """The multipliers that prove one rounding cut, in a linear program with so many entries."""
    return 4e-4 + 1e-7 * entries
