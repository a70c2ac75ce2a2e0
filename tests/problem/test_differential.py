"""The quick part of `differential.py`."""

import differential
import pytest


@pytest.mark.parametrize(
    "seed", [*range(10, 50), *range(differential.FIRST_WITH_FUNCTIONS, differential.FIRST_WITH_FUNCTIONS + 15)]
)
def test_no_verdict_is_false_for_the_problem_as_written(seed):
    assert not differential.check(seed).endswith("not certified")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(differential.FIRST_AT_EDGES, differential.FIRST_AT_EDGES + 40))
def test_no_verdict_is_false_at_an_edge(seed):
    assert not differential.check(seed, budget=0.1).endswith("not certified")


@pytest.mark.parametrize("seed", range(differential.FIRST_WITH_JUMPS, differential.FIRST_WITH_JUMPS + 20))
def test_no_verdict_is_false_at_a_jump(seed):
    assert not differential.check(seed, budget=0.1).endswith("not certified")
