"""Errors, limits, options, files and progress: what every stage needs."""
