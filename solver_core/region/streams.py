"""The streams of work that each site brings: its types of call, its planned and return visits.

Only this module resolves mixes, priorities, and which targets apply to which calls.
"""

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.distributions import Distribution
from solver_core.region.firm import Firm


class Streams:
    """The first `type_count` streams are the call types, in input order. Visits come after them.

    A region without call types has one type. It has a stream of planned visits, and one of return
    visits, only if some site has them.
    """

    def __init__(self, firm: Firm) -> None:
        self._firm = firm
        self._types = firm.region.call_types
        self.type_index = {each.id: index for index, each in enumerate(self._types)}
        self.type_count = max(len(self._types), 1)
        self.shares: Floats = self._shares()
        """By site and call type. Each row sums to 1."""
        planned = np.array(
            [site.planned_work.visits_per_hour if site.planned_work else 0 for site in firm.sites]
        )
        self.return_chances: Floats = np.array(
            [site.return_visits.probability if site.return_visits else 0.0 for site in firm.sites]
        )
        """By site, the chance that a call leads to a return visit."""
        columns = [*(firm.rates[:, None] * self.shares).T]
        self.planned: int | None = None
        """The number of the stream of planned visits."""
        self.returns: int | None = None
        """The number of the stream of return visits."""
        if planned.any():
            self.planned = len(columns)
            columns.append(planned)
        if self.return_chances.any():
            self.returns = len(columns)
            columns.append(firm.rates * self.return_chances)
        self.count = len(columns)
        self.rates: Floats = np.column_stack(columns)
        """By site and stream, per working hour."""
        self.job_rates: Floats = firm.rates + self.rates[:, self.type_count :].sum(axis=1)
        """By site: its calls and visits together, each of which has a trip."""
        self.interruptible: Bools = np.zeros(self.rates.shape, dtype=bool)
        """By site and stream: whether such a job, trip and all, is left at once for a call."""
        if self.planned is not None:
            self.interruptible[:, self.planned] = [
                site.planned_work is not None and site.planned_work.interruptible
                for site in firm.sites
            ]
        self.on_call: Bools = np.zeros(self.count, dtype=bool)
        """By stream: whether it goes to the on-call crew outside working hours."""
        self.on_call[: len(self._types)] = [each.out_of_hours == "on_call" for each in self._types]
        self.ranks: Ints = self._ranks()
        """By contract and stream: its place in the order of service, from 0 without gaps."""
        self.call_rank_count = int(self.ranks[:, : self.type_count].max()) + 1
        """The number of ranks that calls have. It is also the rank of all visits."""
        self.applies: Bools = self._applies()
        """By contract, target and call type. Rows are padded with targets that apply to none."""

    @property
    def is_plain(self) -> bool:
        """Whether there are only calls, alike at each site and served in order of arrival."""
        targets = (target for each in self._firm.contracts for target in each.targets)
        are_alike = self.type_count == 1 or not (
            any(each.repair_hours for each in self._types) or any(t.call_type for t in targets)
        )
        return are_alike and self.count == self.type_count and self.call_rank_count == 1

    def target_weights(self, sites: Ints, contracts: Ints) -> Floats:
        """By site, target and call type: the type's share of the calls that the target is over.

        A target over a type that the site's mix lacks has no weights. It is kept, with a share of
        1 in time. A limit on the mean is over all calls, and so goes by `shares`.
        """
        weights = self.applies[contracts] * self.shares[sites, None, :]
        totals = weights.sum(axis=2, keepdims=True)
        return np.asarray(weights / np.where(totals > 0, totals, 1))

    def own_hours(self, site: int, stream: int) -> Distribution | None:
        """The stream's time on site, or None if that is the site's `repair_hours`."""
        if stream < self.type_count:
            return self._types[stream].repair_hours if self._types else None
        entry = self._firm.sites[site]
        visits = entry.planned_work if stream == self.planned else entry.return_visits
        return visits.hours if visits else None

    def _shares(self) -> Floats:
        usual = [each.share for each in self._types] or [1.0]
        shares = np.tile(np.array(usual, dtype=float), (len(self._firm.sites), 1))
        for row, site in zip(shares, self._firm.sites, strict=True):
            if site.call_mix is not None:
                row[:] = 0
                for each in site.call_mix:
                    row[self.type_index[each.call_type]] = each.share
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def _ranks(self) -> Ints:
        """The type's priority decides, and between equal ones the contract's."""
        of_types = [each.priority for each in self._types] or [1]
        keys = [[(first, each.priority) for first in of_types] for each in self._firm.contracts]
        order = {key: rank for rank, key in enumerate(sorted({key for row in keys for key in row}))}
        visits = [len(order)] * (self.count - self.type_count)
        return np.array([[order[key] for key in row] + visits for row in keys], dtype=np.int64)

    def _applies(self) -> Bools:
        contracts = self._firm.contracts
        most = max(len(each.targets) for each in contracts)
        applies = np.zeros((len(contracts), most, self.type_count), dtype=bool)
        for rows, contract in zip(applies, contracts, strict=True):
            for row, target in zip(rows, contract.targets, strict=False):
                row[self.type_index[target.call_type] if target.call_type else slice(None)] = True
        return applies
