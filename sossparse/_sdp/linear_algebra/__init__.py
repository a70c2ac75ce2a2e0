"""Forming and factoring the Schur complement of an interior-point iteration."""
