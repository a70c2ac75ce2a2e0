"""Problem files: GAMS scalar and POEMA JSON."""
