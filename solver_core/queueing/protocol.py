"""What the searches ask of a queue model. They know this protocol, and none of the models.

A model stands for one set of assumptions about calls and how they wait. It offers an accurate
measure, which has the last word and goes into results; a quick measure, which steers the search;
and perhaps a relaxation. Bounds and the words `optimal` and `infeasible` come from that alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from solver_core.arrays import Bools, Floats, Ints
from solver_core.progress import OnProgress
from solver_core.queueing.models import EvaluationResult
from solver_core.region.firm import Patch
from solver_core.region.options import Options


class Assessment(NamedTuple):
    """What the accurate measure finds of one patch."""

    utilization: float
    met: Bools
    """By site, whether its contract is kept."""
    margin: float
    """The least of the sites' margins, as `Verdict` has them."""


class Shares(Protocol):
    """Linear limits on the patches that hold a contract."""

    def rows(self, contract: int) -> Floats:
        """Indexed by row, site and group. Each row of a patch sums to at most 1."""


@dataclass(frozen=True)
class QuickMeasure:
    """Which of the compiled formulas stands in for the accurate measure while sites are moved."""

    formula: Literal["shares", "bandwidth", "waiting", "priorities"]
    """The sum of `shares`, the sums (11) and (14), or the M/G/1 wait on a coarse lattice: in
    order of arrival, or by priority and with visits."""
    shares: Floats | None = None
    """By site and group, for the formula `shares`."""
    is_rough: bool = False
    """Whether it is off by more than a percent or so. The search then inflates all call rates until
    the two measures agree on the whole, and mends refused plans by the accurate one."""
    site_inflation: Floats | None = None
    """By site, how much more its calls weigh than their rate says."""


class PatchList(NamedTuple):
    """Patches of one size for one group, a row each."""

    group: int
    sites: Ints
    contracts: Ints
    """The best paying that may be kept."""
    margins: Floats
    """How easily each passed; a patch with little margin is the likeliest to be infeasible."""


class Relaxation(Shares, Protocol):
    """Limits that every feasible patch provably obeys, and what else a proof may assume."""

    is_tight: bool
    """Whether a patch within `rows` is also feasible, save for rare borderline cases."""
    is_monotone: bool
    """Whether a patch that fails also fails with any further site."""
    is_separable: bool
    """Whether a site's service is the same whatever is promised to the others."""

    def patches(self, group: int) -> Iterator[PatchList]:
        """Every patch of the group that may be feasible, in blocks, the smaller patches first."""


class QueueModel(Protocol):
    """One model of the queue, for one region. Any thread may ask it."""

    mixes_contracts: bool = True
    """Whether the sites of a patch may have different contracts."""

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        """The accurate measure. One call for many patches is the quickest."""

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        """The accurate measure of a whole plan, from each site's technician and contract."""

    def quick_measure(self, options: Options, relaxation: Relaxation | None) -> QuickMeasure:
        """It may err either way, since every plan is checked by `assess`."""

    def relaxation(self, options: Options) -> Relaxation | None:
        """None if the model can prove nothing."""
        return None

    def unservable_sites(self, options: Options) -> list[int]:
        """Sites not worth trying for any patch. That is proven only if there is a relaxation."""
        return []

    def why_unservable(self, options: Options, site: int, contract: int) -> str:
        """Sentences on what one of those sites could get, and on what would help."""
        return ""
