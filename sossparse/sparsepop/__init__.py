"""SparsePOP's functions, with its data format, parameters and report. See docs/sparsepop.md."""

from sossparse.sparsepop._calls import SDPrelaxation, sparsePOP
from sossparse.sparsepop._data import loadMat, readGMS, toProblem
from sossparse.sparsepop._report import printSolution

SDPrelaxationMex = SDPrelaxation

__all__ = ["SDPrelaxation", "SDPrelaxationMex", "loadMat", "printSolution", "readGMS", "sparsePOP", "toProblem"]
