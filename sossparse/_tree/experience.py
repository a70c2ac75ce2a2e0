"""What the nodes so far have cost and gained, and so which relaxations are worth their work."""

from dataclasses import dataclass, field
from math import log

from sossparse._relaxation.cuts import Cut
from sossparse._relaxation.hierarchy import Level
from sossparse._tree.branching import SplitGains
from sossparse._tree.reliability import Pseudocosts

# While SDPs do not pay, they are still tried for this share of the work; on a mixed-integer problem, for less.
_SDP_TRIALS, _RARE_SDP_TRIALS = 0.15, 0.02
# The cheapest is tried at the root, unless it takes this much work.
_FIRST_TRY_WORK = 0.5
# A split is taken to close at least this share of a gap; where it closes none, any SDP would seem worth any price.
_LEAST_SPLIT_GAIN = 0.05
# Nodes over which gains and costs are averaged.
_MEMORY = 30
_KINDS_OF_WORK = ("linear", "trials", "sdp", "points", "exact")


@dataclass
class Average:
    """A running average of a quantity that drifts as the tree deepens."""

    mean: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.count += 1
        self.mean += (value - self.mean) / min(self.count, _MEMORY)


@dataclass
class _Record:
    """The record of one SDP: the share of a node's gap that it closes beyond the cheaper relaxations, and its work."""

    work: Average
    gain: Average = field(default_factory=Average)
    spent: float = 0.0


@dataclass
class Experience:
    """The running statistics of one tree: what its splits gain, and what each kind of relaxation costs and gains."""

    pseudocosts: Pseudocosts
    split_gains: SplitGains
    split_gain: Average = field(default_factory=Average)
    linear_work: Average = field(default_factory=Average)
    # Cheapest first.
    sdps: dict[Level, _Record] = field(default_factory=dict)
    # The SDP that gets cuts, and those that a node starts from if it inherits none.
    level_for_cuts: Level | None = None
    root_cuts: tuple[Cut, ...] = ()
    # Whether the problem is of a kind on which SDPs seldom pay.
    favours_lp: bool = False
    spent: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_KINDS_OF_WORK, 0.0))

    @classmethod
    def for_variables(cls, count: int) -> "Experience":
        return cls(Pseudocosts(count), SplitGains(count))

    @property
    def total(self) -> float:
        return sum(self.spent.values())

    def share(self, kind: str) -> float:
        return self.spent[kind] / (self.total or 1.0)

    def offer(self, level: Level, predicted_work: float) -> None:
        self.sdps.setdefault(level, _Record(Average(predicted_work)))
        self.sdps = dict(sorted(self.sdps.items(), key=lambda item: item[1].work.mean))

    def record_sdp(self, level: Level, gain: float, work: float) -> None:
        record = self.sdps[level]
        record.gain.add(gain)
        record.work.add(work)
        record.spent += work
        self.spent["sdp"] += work

    def is_worth_solving(self, level: Level, depth: int, seconds: float, is_diving: bool) -> bool:
        """Whether a node should solve the SDP of this level, judged by what such SDPs have gained for their work.

        One that does not pay is still tried now and then, since narrower boxes may change that. None pays while the
        search `is_diving` for a first choice of whole numbers.
        """
        record = self.sdps[level]
        if record.work.mean > seconds:
            return False
        is_first_try = not depth and level == next(iter(self.sdps)) and record.work.mean < _FIRST_TRY_WORK
        is_first_try = is_first_try and not self.favours_lp
        allowance = (_RARE_SDP_TRIALS if self.favours_lp else _SDP_TRIALS) * self.total / len(self.sdps)
        return is_first_try or (self._pays(level) and not is_diving) or record.spent + record.work.mean <= allowance

    def _pays(self, level: Level) -> bool:
        """An SDP that gains as much as k levels of splitting saves up to 2^k nodes that would do without it."""
        node_work = max(self.linear_work.mean, 1e-9)
        for other, record in self.sdps.items():
            gain = min(record.gain.mean, 0.99)
            per_split = min(max(self.split_gain.mean, _LEAST_SPLIT_GAIN), 0.99)
            pays = log(1 - gain) / log(1 - per_split) * log(2) > log(1 + record.work.mean / node_work)
            if other == level:
                return pays
            if pays:
                node_work += record.work.mean
        return False
