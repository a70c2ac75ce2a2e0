"""From SymPy and back. Begin with `problems.py`. Nothing imports this until a user needs SymPy."""
