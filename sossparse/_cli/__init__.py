"""The sossparse command.

Begin with `main.py`. `arguments.py` declares the subcommands, and each is a function in `commands.py` or `proving.py`.
`ampl.py` lets a modelling language call the command as its solver.
"""
