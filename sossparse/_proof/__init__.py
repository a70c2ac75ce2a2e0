"""Proofs from floating-point solutions.

`numerical/` checks a bound, `exact/` makes its identity rational, `existence/` proves that a point exists, and
`document/` writes the certificate. Begin with `certify.py`.
"""
