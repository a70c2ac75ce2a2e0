"""Subtrees on an executor. A worker gets some open nodes and a slice of work, and sends back what it grew from them.

A node stays open here until its subtree has come back, so a worker that is lost takes no proved bound with it.
"""

import copy
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._support.machine import cores
from sossparse._support.run import Run, Stopped, logger
from sossparse._tree.experience import Experience
from sossparse._tree.exploration import Explorer
from sossparse._tree.nodes import Tree

# Open nodes for each worker before any is sent away, and the most that one task takes.
_NODES_PER_WORKER, _NODES_PER_TASK = 2, 64
# Work of one task: long against sending it, and short enough to share new incumbents. Near the end of a slice it
# shrinks, so that the workers finish together.
_TASK_WORK, _SHORTEST_TASK = 0.4, 0.05
# Seconds past the time limit for which tasks are awaited.
_WORKER_GRACE = 1.0
# The explorer that a worker's thread built for its last task. The next one is likely to be from the same tree.
_kept = threading.local()


@dataclass
class _Task:
    """What a worker is sent.

    `problem` is the pickled system and options, with the root's box and rows. The first nodes of `tree` are the open
    ones that were dealt out.
    """

    problem: bytes
    tree: Tree
    experience: Experience
    value: float
    incumbent: Array | None
    work: float
    seconds: float | None


def _grow(task: _Task) -> tuple[Tree, Experience, list[FeasiblePoint], float]:
    """Explores a subtree in a worker, and returns it with what was learnt, the points found and the work done.

    The worker keeps its explorer for the next task on the same problem.
    """
    if getattr(_kept, "problem", None) != task.problem:
        system, options, box, fixed, chosen = pickle.loads(task.problem)
        _kept.explorer, _kept.problem = Explorer(system, options), task.problem
        _kept.explorer.root.box, _kept.explorer.linear.fixed = box, fixed
        _kept.explorer.root.use_rows(chosen)
    explorer = _kept.explorer
    explorer.experience, explorer.incumbent.found = task.experience, []
    costs = task.experience.pseudocosts
    before = costs.sums.copy(), costs.counts.copy()
    with Run(task.seconds) as run, np.errstate(all="ignore"), suppress(Stopped):
        explorer.incumbent.move_to(task.value, task.incumbent)
        explorer.explore(task.tree, task.work, run, lambda: None)
    # Only what was learnt here goes back, to be added to what other workers learnt meanwhile.
    costs.sums, costs.counts = costs.sums - before[0], costs.counts - before[1]
    return task.tree, explorer.experience, explorer.incumbent.found, run.work


def workers_of(executor: Any) -> int:
    """The number of an executor's workers.

    No interface tells this, so the standard library's attribute is tried, and then Dask's.
    """
    if hasattr(executor, "_max_workers"):
        return int(executor._max_workers)
    client = getattr(executor, "_client", None)
    return (sum(client.nthreads().values()) if client else cores()) or 1


def explore_on(
    executor: Any, explorer: Explorer, tree: Tree, work: float, run: Run, report: Callable[[], None]
) -> None:
    """Explores the tree with an executor's workers.

    Each worker spends about `work`. Whatever the executor fails to do is done here.
    """
    workers, end = workers_of(executor), run.work + work
    explorer.explore(tree, work, run, report, most_open=_NODES_PER_WORKER * workers)
    system = explorer.system.copy()
    system.ledger = system.ledger.without_reasons()
    options = replace(explorer.options, progress=False, solver_log=False)
    linear = explorer.linear
    problem = pickle.dumps((system, options, explorer.root.box, linear.fixed, linear.chosen))
    running: dict[Future[Any], list[int]] = {}
    failures = 0
    try:
        while failures <= workers and run.remaining > -_WORKER_GRACE:
            tree.cutoff = min(tree.cutoff, explorer.incumbent.cutoff)
            away = {number for numbers in running.values() for number in numbers}
            goes_on = run.work < end and run.remaining > 0 and tree.stuck > -inf
            idle = workers + 1 - len(running) if goes_on else 0
            for numbers in _dealt(tree, away, idle, workers + 1):
                share = min(_TASK_WORK, max(_SHORTEST_TASK, (end - run.work) / 2))
                seconds = None if run.remaining == inf else min(run.remaining, 4 * share)
                experience = copy.deepcopy(explorer.experience)
                task = _Task(
                    problem,
                    _part(tree, numbers),
                    experience,
                    explorer.incumbent.value,
                    explorer.incumbent.point,
                    share,
                    seconds,
                )
                try:
                    running[executor.submit(_grow, task)] = numbers
                except Exception as error:  # A broken executor raises what it likes.
                    logger.warning("the executor took no subtree: %r", error)
                    failures = workers + 1
                    break
            if not running:
                break
            for future in wait(running, min(1.0, max(0.05, run.remaining)), FIRST_COMPLETED).done:
                numbers = running.pop(future)
                try:
                    run.work += _graft(explorer, tree, numbers, *future.result()) / workers
                except Exception as error:  # So does a lost worker, and a cancelled task.
                    logger.warning("a subtree was lost, and will be solved again: %r", error)
                    failures += 1
            report()
    finally:
        for future in running:
            future.cancel()
    if failures > workers:
        explorer.explore(tree, end - run.work, run, report)


def _dealt(tree: Tree, away: set[int], idle: int, hands: int) -> list[list[int]]:
    """The best open nodes, dealt like cards into `hands`, of which the first `idle` are played."""
    if idle <= 0:
        return []
    wanted = _NODES_PER_TASK * hands
    numbers = [number for number in tree.starts if number not in away and tree.nodes[number].bound < tree.cutoff]
    numbers = sorted(numbers, key=lambda number: tree.nodes[number].bound)[:wanted]
    return [numbers[hand::idle][:_NODES_PER_TASK] for hand in range(min(idle, len(numbers)))]


def _part(tree: Tree, numbers: list[int]) -> Tree:
    part = Tree(cutoff=tree.cutoff)
    for number in numbers:
        part.add(replace(tree.nodes[number]), tree.starts[number])
    return part


def _graft(
    explorer: Explorer,
    tree: Tree,
    numbers: list[int],
    part: Tree,
    experience: Experience,
    found: list[FeasiblePoint],
    work: float,
) -> float:
    """The part's first nodes replace those that were dealt out, and the others are appended."""
    shift = len(tree.nodes) - len(numbers)
    for node in part.nodes:
        node.children += shift if node.children else 0
    tree.stuck, tree.cutoff, tree.solved = (
        min(tree.stuck, part.stuck),
        min(tree.cutoff, part.cutoff),
        tree.solved + part.solved,
    )
    for place, node in enumerate(part.nodes[len(numbers) :], len(numbers)):
        tree.add(node, part.starts.get(place))
    for place, number in enumerate(numbers):
        if place not in part.starts:
            tree.nodes[number] = part.nodes[place]
            del tree.starts[number]
    experience.pseudocosts.sums += explorer.experience.pseudocosts.sums
    experience.pseudocosts.counts += explorer.experience.pseudocosts.counts
    explorer.experience = experience
    explorer.incumbent.found += found
    for point in found:
        explorer.incumbent.note(point)
    return work
