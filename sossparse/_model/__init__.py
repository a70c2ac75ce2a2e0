"""The problem as the user wrote it, and the two SymPy edges."""
