"""A process that is forked after HiGHS has started its threads can still use HiGHS."""

import multiprocessing
import sys

import highspy
import pytest

import sossparse._algebra.highs  # noqa: F401


def least_cover(threads):
    """The least whole x + y with 2 x + 2 y >= 3, which is 2. None if HiGHS holds another number of threads."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    x, y = highs.addIntegral(), highs.addIntegral()
    highs.addConstr(2 * x + 2 * y >= 3)
    highs.changeColsCost(2, [0, 1], [1.0, 1.0])
    return highs.getObjectiveValue() if highs.run() == highspy.HighsStatus.kOk else None


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_a_forked_worker_inherits_no_threads():
    highspy.Highs.resetGlobalScheduler(True)
    assert least_cover(threads=3) == 2
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(least_cover, (2,)).get(timeout=60) == 2
