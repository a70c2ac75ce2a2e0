"""The certificate as a JSON document: writing it, composing it from parts, and reading it back.

Begin with `writing.py`. `steps.py` turns the ledger's facts into steps, and `bridge.py` adds those that lead from the
written problem to the polynomial one. `reading.py` and `text.py` show a saved proof.
"""
