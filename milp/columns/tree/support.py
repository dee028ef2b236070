"""Where and when each job runs in an LP solution."""

import numpy as np

from heuristics.construct import dispatch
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
        self.cover = np.bincount(self.job, self.column_share, self.holds.shape[1])  # by job
        self.share = self.column_share / self.cover[self.job]

    def mean(self, values: Floats) -> Floats:
        """For each job."""
        return np.bincount(self.job, self.share * values, self.holds.shape[1]).astype(float)

    def spread(self, values: Floats) -> Floats:
        return self.mean(np.abs(values - self.mean(values)[self.job]))

    def by_group(self, values: Floats) -> Floats:
        """The same means, with a row for each group's part."""
        table = np.zeros((len(self._groups), len(self._groups.shop.due)))
        np.add.at(table, (self.group, self.job), self.share * values)
        return table

    def dispatched(self) -> list[list[int]]:
        """In order of mean start, give each job to a machine of its main group.

        If nothing wears, and each job has one group and one time, this costs no more than the LP.
        """
        groups, main = self._groups, self.by_group(np.ones(len(self.job))).argmax(axis=0)
        time = np.where(groups.group_of[:, None] == main, groups.shop.time, np.inf)
        order = np.argsort(self.mean(self.finish - self.time), kind="stable")
        shop = groups.shop._replace(time=time, deadline=np.full(len(main), np.inf))
        return list(map(list, dispatch(shop, order)))
