"""Names that people typed in several ways, such as T1 and t1."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from service.imports.errors import quoted
from solver_core.region.models import Site, Technician

# Two of Salesforce's 15-character ids may differ in nothing but case.
_CASE_SENSITIVE = re.compile(r"[0-9a][0-9A-Za-z]{2}(?=.*00)[0-9A-Za-z]{12}")


def case_key(name: str) -> str:
    """What the spellings of one name have in common."""
    if _CASE_SENSITIVE.fullmatch(name):
        return name
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".") or name


def usual_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each name, its most frequent spelling; of several, the first by the alphabet."""
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        usual.setdefault(case_key(name), name)
    return {name: usual[case_key(name)] for name in counts}


def spell_alike(sites: Sequence[Site], crew: Sequence[Technician]) -> list[str]:
    """Give each skill, contract and owner one spelling. Gives a warning if that changes any.

    An owner is spelled as in the crew, where that has one such person.
    """
    holders: list[Site | Technician] = [*sites, *crew]
    skills = usual_spellings(Counter(skill for each in holders for skill in each.skills))
    contracts = usual_spellings(Counter(site.contract for site in sites if site.contract))
    owners = usual_spellings(Counter(filter(None, (site.current_technician for site in sites))))
    if crew and owners:
        people = {name for each in crew for name in each.member_ids()}
        by_key = {case_key(name): name for name in sorted(people)}
        owners = {name: by_key.get(case_key(name), name) for name in owners.keys() - people}
    for each in holders:
        if any(skills[skill] != skill for skill in each.skills):
            each.skills = list(dict.fromkeys(skills[skill] for skill in each.skills))
    for site in sites:
        if site.contract:
            site.contract = contracts[site.contract]
        if site.current_technician in owners:
            site.current_technician = owners[site.current_technician]
    return respelled({**skills, **contracts, **owners})


def respelled(usual: Mapping[str, str]) -> list[str]:
    """A warning that tells which names were read as others, if any were."""
    pairs = [
        f"{quoted(name)} as {quoted(usual[name])}" for name in sorted(usual) if name != usual[name]
    ]
    more = f" and {len(pairs) - 5:,} more" if pairs[5:] else ""
    warning = "Names that differ only in letter case or a full stop were read as one"
    return [f"{warning}: {', '.join(pairs[:5])}{more}."] if pairs else []
