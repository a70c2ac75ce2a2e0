"""MATPOWER cases. `case.py` has the tables, `reader.py` makes a `network.py` of them, and `power_flow.py` a problem."""
