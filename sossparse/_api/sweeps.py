"""Many solves at once: of many problems, or of many relaxations of one."""

from collections.abc import Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import TYPE_CHECKING, Any, NamedTuple

from sossparse._api.problem import Problem
from sossparse._api.results import Result
from sossparse._search.state import SearchState
from sossparse._search.status import StopReason
from sossparse._support.display import Table
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.machine import cores, process_pool
from sossparse._support.options import Options
from sossparse._support.run import Run, logger

if TYPE_CHECKING:
    from sossparse._api.sos_program import SOSProgram


def solve_many(problems: Iterable[Problem], *, executor: Executor | None = None, **options: Any) -> list[Result]:
    """Solves each problem, in local processes or on any `concurrent.futures` executor, and returns the results in
    order.

    A solve that fails gives a `no_bound` result with `stop_reason` "error" and the cause in its message. After Ctrl-C
    the finished results are returned, and the others say "interrupted".
    """
    problems, parsed = list(problems), Options.parse(options)
    if not all(isinstance(problem, Problem) for problem in problems):
        raise ModelError("solve_many takes a list of Problem objects")
    if parsed.details_file or parsed.sdpa_file or not isinstance(parsed.solver_log, bool):
        raise ModelError("all solves would write to the same file; solve one by one to write files")
    # A Dask client is not an executor itself, but has one.
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor  # type: ignore[union-attr]
    sweep = _Sweep(problems, {**options, "progress": False})
    with Run(progress=parsed.progress) as run:
        try:
            if executor is not None:
                sweep.run_on(executor, range(len(problems)), run)
            elif problems:
                sweep.run_locally(run)
        except KeyboardInterrupt:
            logger.info("the sweep was interrupted")
    return [sweep.results.get(k) or _failed(problem, None) for k, problem in enumerate(problems)]


class _Sweep:
    """The problems of one `solve_many`, with the result of each that has finished."""

    def __init__(self, problems: list[Problem], options: dict[str, Any]) -> None:
        self._problems, self._options = problems, options
        self.results: dict[int, Result] = {}

    def run_locally(self, run: Run) -> None:
        """A worker that dies breaks its whole pool, so the problems lost with it are run again, each on its own."""

        def in_pool(numbers: Sequence[int]) -> list[int]:
            with process_pool(min(cores(), len(numbers)), handles_interrupt=True) as pool:
                return self.run_on(pool, numbers, run)

        for number in in_pool(range(len(self._problems))):
            in_pool([number])

    def run_on(self, executor: Executor, numbers: Sequence[int], run: Run) -> list[int]:
        """Solves these problems on an executor. Returns those that were lost because it broke."""
        futures: dict[int, Future[Result]] = {}
        lost = []
        try:
            for number in numbers:
                try:
                    futures[number] = executor.submit(_solve, self._problems[number], self._options)
                except Exception as error:
                    futures[number] = Future()
                    futures[number].set_exception(error)
            for number, future in futures.items():
                run.report(f"problem {number + 1} of {len(self._problems)}")
                try:
                    self.results[number] = future.result()
                except Exception as error:
                    self.results[number] = _failed(self._problems[number], error)
                    if isinstance(error, BrokenExecutor):
                        lost.append(number)
        except KeyboardInterrupt:
            for number, future in futures.items():
                if not future.cancel() and future.done() and future.exception() is None:
                    self.results[number] = future.result()
            raise
        return lost


def _solve(problem: Problem, options: dict[str, Any]) -> Result:
    return problem.solve(**options)


def _failed(problem: Problem, error: Exception | None) -> Result:
    state = SearchState(problem._statement, Options().tol, stop_reason=StopReason.INTERRUPTED)
    if error is not None:
        state.stop_reason, state.remark = StopReason.ERROR, f"{type(error).__name__}: {error}"
    return Result(state, problem._symbols)


class Comparison(NamedTuple):
    order: int
    sparsity: str
    cliques: int | None
    blocks: int | None
    largest_block: int | None
    moments: int | None
    bound: float | None
    seconds: float | None
    status: str


def compare(
    problem: "Problem | SOSProgram",
    orders: int | Iterable[int] | None = None,
    sparsities: Iterable[str] = ("dense", "correlative", "correlative+term"),
    **options: Any,
) -> Table:
    """Solves one relaxation for each order (by default the least) and sparsity; returns a table of named tuples.

    It takes a problem or an SOS program.

    Without a `time_limit`, a relaxation that is predicted to take more than `budget` (60 nominal seconds) is listed
    but not solved.
    """
    orders = options.pop("order", orders)
    sparsities = options.pop("sparsity", sparsities)
    rows = []
    for order in list(orders) if isinstance(orders, Iterable) and not isinstance(orders, str) else [orders]:
        for sparsity in [sparsities] if isinstance(sparsities, str) else sparsities:
            rows.append(_compared(problem, order, sparsity, options))
    return Table(rows)


def _compared(problem: "Problem | SOSProgram", order: Any, sparsity: str, options: dict[str, Any]) -> Comparison:
    """One row of the table: a relaxation's size, and its bound unless solving would take too long."""
    clock = Run()
    try:
        relaxation = problem.relax(order, sparsity, **options)
    except TooLargeError:
        order = problem._least_order(options) if order in (None, "auto") else order
        return Comparison(order, sparsity, None, None, None, None, None, None, "too large")
    blocks, instance = relaxation.block_sizes, relaxation._instance
    sizes = len(relaxation.orders), len(blocks), max(blocks, default=0), relaxation.num_moments
    if "time_limit" not in options and instance.work > (options.get("budget") or 60):
        return Comparison(relaxation.order, sparsity, *sizes, None, None, "past the budget")
    result = relaxation.solve()
    return Comparison(relaxation.order, sparsity, *sizes, result.bound, clock.elapsed, result.status.value)
