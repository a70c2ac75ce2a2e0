"""Smaller programs with the same solutions, and the way back from their solutions."""
