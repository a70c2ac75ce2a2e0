"""Exact sparse polynomials, and the array and linear-algebra tools built on them."""
