"""The two programs of an SDP as a textbook writes them, in the user's own variables.

Begin with `programs.py`, which says what both are made of. `moment_side.py` and `sos_side.py` write them out.
"""
