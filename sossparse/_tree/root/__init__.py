"""Strengthening the root before a large tree is grown. Begin with `strengthening.py`, which lists the steps.

Each step narrows the box or adds cuts, and leaves a `Finding` in the `Root` of `findings.py`, which can prove it.
"""
