"""GAMS scalar files. Begin with `reader.py`; `model.py` says what the declarations mean."""
