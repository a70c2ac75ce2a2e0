"""Block semidefinite programs and their solvers. Nothing here knows of polynomials."""
