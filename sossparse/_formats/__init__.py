"""Readers and writers, with a folder for each language. Every reader gives a `WrittenProblem`.

`detect.py` tells a file's format, and `operations.py` has the arithmetic that the file readers share.
"""
