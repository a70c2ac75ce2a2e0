"""Identities in rational arithmetic, from numerical ones. Begin with `rounding.py`."""
