"""MATLAB's data. `script.py` works out the arithmetic of an .m file, and `mat_file.py` reads a .mat file."""
