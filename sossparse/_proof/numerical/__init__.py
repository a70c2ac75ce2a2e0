"""The check in floating point that every bound passes. Begin with `checking.py`."""
