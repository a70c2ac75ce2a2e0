"""MATPOWER cases. `reader.py` reads the tables, and `power_flow.py` states the optimal power flow."""
