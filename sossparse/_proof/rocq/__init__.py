"""A certificate as one file that Rocq (Coq) checks. Begin with `export.py`.

The proof is by reflection. `checker/` holds a checker in Gallina with the theorem that it is sound. `statement.py`
writes the problem as a proposition, `premises.py` derives the checker's premises from its hypotheses, and `steps.py`
translates the certificate's steps into the checker's. None of the Python here is trusted: Rocq checks what it writes.
"""
