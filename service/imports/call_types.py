"""Call types from their names."""

import re
from collections.abc import Sequence

from service.imports.errors import listed
from solver_core.region.models import Site
from solver_core.region.work_models import CallType

_NUMBERED = re.compile(r"(?i)(?:p|prio|priority|sev|severity|level|cat|category)?\W*(\d{1,2})\b")
# From the most urgent. Words that qualify others, as in "very low", are tried first.
_URGENCY = {
    r"very low|lowest|planning": 6,
    r"low|minor|routine|(non|not)\W?(urgent|emergency|critical)": 5,
    r"emergency|critical|immediate|(en)?trap(ped|ment)|very (high|urgent)|highest": 1,
    r"urgent": 2,
    r"high|major": 3,
    r"medium|moderate|normal|standard": 4,
}


def priorities_by_name(names: Sequence[str]) -> list[int] | None:
    """Priorities from 1, if all names tell theirs by a number, as P2 does, or all by a word."""
    numbers = [int(found[1]) if (found := _NUMBERED.match(name)) else None for name in names]
    for levels in (numbers, [_urgency(name) for name in names]):
        known = [level for level in levels if level is not None]
        if len(known) == len(names):
            return [sorted(set(known)).index(level) + 1 for level in known]
    return None


def _urgency(name: str) -> int | None:
    levels = (level for words, level in _URGENCY.items() if re.search(rf"(?i)\b({words})\b", name))
    return next(levels, None)


def types_of_mixes(sites: Sequence[Site]) -> tuple[list[CallType] | None, list[str]]:
    """The types that these sites' mixes name, with their shares of those calls, and a warning."""
    calls: dict[str, float] = {}
    for site in sites:
        for each in site.call_mix or ():
            rate = max(site.calls_per_hour or 0, 1e-12)
            calls[each.call_type] = calls.get(each.call_type, 0) + each.share * rate
    if not calls:
        return None, []
    priorities = priorities_by_name(list(calls))
    total = sum(calls.values())
    types = [
        CallType(id=name, share=calls[name] / total, priority=priority)
        for name, priority in zip(calls, priorities or [1] * len(calls), strict=True)
    ]
    order = "follow from their names" if priorities else "are equal"
    warning = (
        f"The site table gives only the shares of the call types {listed(list(calls), 5)}. Their "
        f"priorities {order}, they have the sites' repair times, and none is on call."
    )
    return types, [warning]
