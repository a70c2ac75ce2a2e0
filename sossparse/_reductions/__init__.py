"""Transformations of a problem. Each records how to undo it for points and how to justify it in proofs."""
