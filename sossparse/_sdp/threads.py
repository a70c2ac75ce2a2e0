"""How many threads the linear algebra may use."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from sossparse._sdp.program import BlockProgram


@cache
def _controller() -> Any:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """NumPy and SciPy each bring a pool of spinning BLAS threads; on small matrices the two only hinder each other."""
    limiter: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limiter


def threads_for(program: BlockProgram) -> AbstractContextManager[Any]:
    return nullcontext() if len(program.c) > 1500 and program.cone.sizes.max() > 60 else one_thread()
