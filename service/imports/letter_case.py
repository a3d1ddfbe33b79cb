"""Names that people typed in several ways, such as T1 and t1."""

import re
from collections.abc import Mapping

# Two of Salesforce's 15-character ids may differ in nothing but case.
_CASE_SENSITIVE = re.compile(r"(?=.*\d{3})[A-Za-z0-9]{15}")


def case_key(name: str) -> str:
    """What the spellings of one name have in common."""
    return name if _CASE_SENSITIVE.fullmatch(name) else name.casefold()


def usual_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each name, its most frequent spelling; of several, the first by the alphabet."""
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        usual.setdefault(case_key(name), name)
    return {name: usual[case_key(name)] for name in counts}
