"""SparsePOP's three top-level functions, with its data format, parameters and report. See docs/sparsepop.md."""

from sossparse.sparsepop._data import loadMat, readGMS, toProblem
from sossparse.sparsepop._report import printSolution
from sossparse.sparsepop._solve import sparsePOP

__all__ = ["loadMat", "printSolution", "readGMS", "sparsePOP", "toProblem"]
