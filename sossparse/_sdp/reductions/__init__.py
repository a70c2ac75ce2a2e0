"""Smaller programs with the same solutions, and the way back from their solutions.

Each file is one reduction. Begin with `equalities.py`, which every program passes through.
"""
