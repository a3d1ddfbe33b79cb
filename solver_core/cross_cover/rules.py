"""The choice of hand-over rules, by simulating rivals on the same random numbers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from solver_core.cross_cover.annealing import SERVICE
from solver_core.cross_cover.context import Context
from solver_core.cross_cover.pressures import Pressures
from solver_core.simulation.group import Group
from solver_core.simulation.models import HandOverRule

Rule = HandOverRule | None
"""A lone technician has none."""

_TEAMS_THAT_SEARCH = 2
_MOST_STEPS = 12


class RuleComparison:
    """How one team fares under the rules tried so far."""

    def __init__(self, context: Context, group: Group, rule: Rule, calls: float) -> None:
        self.context = context
        self.group = group
        self.rule = rule
        self.calls = calls
        self.found: dict[Rule, Pressures] = {}
        self._seed = context.fresh_seed()

    @property
    def best(self) -> Rule:
        return min(self.found, key=lambda rule: self.found[rule].score)

    def run(self, rivals: Iterable[Rule] = ()) -> None:
        """Simulate the team's own rule and these, unless that has been done."""
        for rule in (self.rule, *rivals):
            if rule not in self.found:
                measured = self.context.measure(self.group, rule, self.calls, self._seed)
                self.found[rule] = Pressures.of(measured, rule, self.context)

    def climb(self) -> None:
        """Walk from rule to better rule."""
        self.run()
        for _ in range(_MOST_STEPS):
            self.run(_neighbours(self.best))


def choose_rules(context: Context, comparisons: Sequence[RuleComparison]) -> None:
    """Set the `rule` of teams of one size, listed with the hardest pressed first.

    The first few climb, and all try what they find. A team gets the rule that is best on average
    unless another is clearly better for it, since one team's simulation cannot tell close rules
    apart, and fewer rules are easier on dispatchers.
    """
    climbers = comparisons[:_TEAMS_THAT_SEARCH]
    context.each(RuleComparison.climb, climbers)
    usual = Counter(comparison.rule for comparison in comparisons).most_common(1)[0][0]
    rivals = list(dict.fromkeys([usual, *(comparison.best for comparison in climbers)]))
    context.each(lambda comparison: comparison.run(rivals), comparisons)
    favourite = min(rivals, key=lambda rule: fmean(each.found[rule].score for each in comparisons))
    for comparison in comparisons:
        usually = comparison.found[favourite]
        at_best = comparison.found[comparison.best]
        clearly = usually.score - at_best.score > at_best.errors[:, SERVICE].mean()
        comparison.rule = comparison.best if clearly else favourite


def _neighbours(rule: Rule) -> Iterator[HandOverRule]:
    """Rules one step away, each of which routes in its own way."""
    assert rule is not None
    own = rule.min_own_calls
    difference = rule.min_difference
    # A limit on the colleague's calls keeps calls from someone with whom they would be late anyway.
    # It counts here from the lowest limit that leaves `min_difference` a meaning.
    room = None if rule.max_colleague_calls is None else rule.max_colleague_calls - own + difference
    near = [(own + a, difference + b, room) for a in (-1, 0, 1) for b in (-1, 0, 1)]
    for calls, fewer, extra in [*near, *((own, difference, each) for each in (None, 0, 1))]:
        if 1 <= fewer <= calls:
            most = None if extra is None else calls - fewer + extra
            yield HandOverRule(min_difference=fewer, min_own_calls=calls, max_colleague_calls=most)
