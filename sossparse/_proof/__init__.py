"""Exact proofs from floating-point solutions."""
