"""The search space: which schedules a local search may visit, and what it charges for them.

The search's kernels read an instance as a *shop*, whose cost is a weighted tardiness, or a weight
for each late job. Each objective is put into that form here.

A *service* is maintenance that restores a machine's full performance.
"""

from functools import cached_property

import numpy as np

from wearcore import objective
from wearcore.evaluation import Evaluation, evaluate, lenient_due
from wearcore.instance import Instance
from wearcore.kernels.shop import Shop, make_shop, shop_as_stated
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services, with_sure_services


class Space:
    """The schedules of an instance that begin with the ``fixed`` jobs and services, if any.

    A space ``is_coupled`` if a machine's own sequence and stated times do not decide its cost, as
    with tools or with times that vary. Then the stated times cannot show that a service is sure to
    pay, or sure to be of no use.
    """

    def __init__(
        self, instance: Instance, fixed: Schedule | None = None, is_coupled: bool = False
    ) -> None:
        self.instance = instance
        self.fixed = fixed or Schedule([] for _ in instance.machines)
        self.is_coupled = is_coupled or bool(instance.tool)

    @cached_property
    def shop(self) -> Shop:
        """The shop, with the costs of the instance's objective.

        For a makespan those are the tardiness against a common due date, which a search must set.
        """
        instance = self.instance
        shop = shop_as_stated(instance) if self.is_coupled else make_shop(instance)
        zeros = np.zeros(instance.num_jobs)
        match instance.objective:
            case "late-jobs":
                return shop._replace(
                    due=lenient_due(instance), counts_late=True, back_to_back=False
                )
            case "completion":
                return shop._replace(due=zeros)
            case "makespan":
                return shop._replace(due=zeros, weight=zeros + 1)
        return shop

    def shop_within(self, value: float) -> Shop:
        """Return the shop for a search that should stay within this value of the objective.

        For a makespan, the value becomes every job's due date. Other objectives need no change.
        """
        if not objective.is_makespan(self.instance):
            return self.shop
        return self.shop._replace(due=np.full(self.instance.num_jobs, value))

    def evaluate_with_services(self, schedule: Schedule) -> Evaluation:
        """Return the evaluation of a search's schedule, with the services that it leaves unsaid.

        Those are the ones that a least performance forces and, unless the space is coupled, those
        that make the very next job end sooner.
        """
        with_services = with_forced_services if self.is_coupled else with_sure_services
        return evaluate(self.instance, with_services(self.instance, schedule))
