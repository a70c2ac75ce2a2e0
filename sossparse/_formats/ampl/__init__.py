"""AMPL's .nl files. Begin with `reader.py`."""
