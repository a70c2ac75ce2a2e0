"""The work of the steps of a local search, in nominal seconds.

Each is a fixed overhead plus terms in the sizes that its time grows with. The numbers are rough, and only let the
search compare its steps and keep to a budget without reading the clock. They bear on no point's feasibility.
"""

# Setting up one local search.
LOCAL_SEARCH = 2e-3


def sqp_step(variables: int, constraints: int, terms: int) -> float:
    """SLSQP factors dense matrices."""
    return 2e-4 + 1e-8 * variables**2 * (variables + constraints) / 4 + 2e-7 * terms


def interior_point_step(entries: int, variables: int, terms: int) -> float:
    """A step of Uno's. The `entries` are those of the Jacobian and the Hessian."""
    return 3e-4 + 1e-6 * (entries + 4 * variables) + 1e-7 * terms


def trust_region_step(entries: int) -> float:
    return 2e-3 + 4e-6 * entries


def least_squares_step(terms: int, residuals: int, variables: int) -> float:
    return 5e-4 + 2e-8 * terms + 1e-9 * residuals * variables**2


def gradient_on_spheres(terms: int) -> float:
    return 1e-4 + 3e-8 * terms


def flip(terms: int, polynomials: int, variables: int) -> float:
    """Finding how each polynomial would change with each two-valued variable."""
    return 1e-4 + 1e-8 * (terms + polynomials * variables)


def polishing_step(entries: int) -> float:
    """A step of Newton's method with exact residuals, whose Jacobian has so many entries."""
    return 1e-3 + 1e-5 * entries


def precise_step(rows: int, variables: int) -> float:
    """A step in hundreds of digits, with dense matrices."""
    return 3e-4 + 1e-7 * rows**2 * (rows + variables)


def curve(terms: int) -> float:
    """Trying one curve as a witness of unboundedness."""
    return 2e-6 * terms
