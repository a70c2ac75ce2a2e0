"""Large products leave out the cores that other programs use."""

import pytest

from sossparse._sdp.linear_algebra import threads
from sossparse._support import load


@pytest.mark.parametrize(("others", "expected"), [(0.0, 4), (0.1, 4), (0.7, 3), (2.0, 2), (9.0, 1)])
def test_the_threads_are_the_cores_that_others_leave_free(monkeypatch, others, expected):
    now = load.time.monotonic()
    readings = iter([load._Reading(now - 1, 50.0), load._Reading(now, 50.0 + others)])
    monkeypatch.setattr(load, "_read", lambda: next(readings))
    monkeypatch.setattr(load, "cores", lambda: 4)
    pools = threads._Pools()
    pools.users, pools.allowed = 1, 4
    assert [pools.threads_for(1e12), pools.threads_for(1e12)] == [4, expected]
