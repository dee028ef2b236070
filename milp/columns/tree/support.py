"""Where and when each job runs in an LP solution."""

import numpy as np

from milp.columns.master.generation import Solution
from milp.columns.node import Groups
from milp.columns.pool import time_columns
from wearcore.arrays import Floats


class Support:
    """Each array has an entry for each place of a job in the solution's columns."""

    def __init__(self, groups: Groups, solution: Solution) -> None:
        filled = solution.columns.jobs >= 0
        self.column = column = np.nonzero(filled)[0]
        self._groups = groups
        self.job = solution.columns.jobs[filled].astype(np.int64)
        self.holds = np.zeros((len(filled), len(groups.shop.due)))  # by column, then job
        self.holds[column, self.job] = 1
        self.group = solution.columns.group[column]
        self.time = groups.shop.time[groups.leaders[self.group], self.job]
        self.finish = time_columns(groups, solution.columns, finishes=True).finish[filled]
        self.column_share = solution.shares[column]
        self.share = self.column_share / np.bincount(self.job, self.column_share)[self.job]

    def mean(self, values: Floats) -> Floats:
        """For each job."""
        return np.bincount(self.job, self.share * values).astype(float)

    def spread(self, values: Floats) -> Floats:
        return self.mean(np.abs(values - self.mean(values)[self.job]))

    def by_group(self, values: Floats) -> Floats:
        """The same means, with a row for each group's part."""
        table = np.zeros((len(self._groups), len(self._groups.shop.due)))
        np.add.at(table, (self.group, self.job), self.share * values)
        return table

    def dispatched(self) -> list[list[int]]:
        """In order of mean start, give each job the first free machine of its main group.

        If nothing wears, and each job has one group and one time, this costs no more than the LP.
        """
        shop, members = self._groups.shop, self._groups.members
        main = self.by_group(np.ones(len(self.job))).argmax(axis=0).tolist()
        sequences: list[list[int]] = [[] for _ in shop.time]
        free, slowness = [0.0] * len(sequences), [1.0] * len(sequences)
        for job in np.argsort(self.mean(self.finish - self.time), kind="stable").tolist():
            machine = min(members[main[job]], key=free.__getitem__)
            sequences[machine].append(job)
            free[machine] += shop.time[machine, job] * slowness[machine]
            slowness[machine] *= shop.slowdown[machine, job]
        return sequences
