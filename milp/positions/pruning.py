"""Pruning a position model in rounds, each of which solves an LP and fixes steps by its duals.

Nodes are split as soon as few enough steps are left: by the number of earlier jobs, and then by
level. Each split tightens the next LP.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from linearization.ascent import ascend
from linearization.fixing import Fixed, Prices, fix
from linearization.layout import Layout
from linearization.levels import Levels, Tally, levels_of_steps, wear_groups
from linearization.network import Network
from milp.positions.relaxation import relax
from wearcore.arrays import Floats
from wearcore.control import Control
from wearcore.schedule import Schedule

# Until the levels are listed the model may yet be refused, so its LPs get few steps in all.
_STEPS_BEFORE_LEVELS = 25_000
# Up to this growth in steps, it is quicker to list the levels than to count earlier jobs first.
_EASY_GROWTH = 50
_MOST_TRIED = 800_000  # steps, in the last attempt to list them
# Above this many steps over levels, subgradient steps are quicker than an LP.
_QUICK_LP = 500
# Rounds go on while each keeps at most this share, until so few placements are left.
_WORTHWHILE = 0.8
_FEW_PLACEMENTS_A_JOB = 3


@dataclass
class Pruning:
    """Keeps every schedule whose total is at most ``cutoff``.

    ``on_schedule`` is given any schedule that an LP finds, and returns the cutoff from then on.
    """

    cutoff: float
    control: Control
    checkpoint: Callable[[], None]
    on_schedule: Callable[[Schedule], float]
    on_bound: Callable[[float], None]

    def prune(self, layout: Layout, largest_lp: int) -> tuple[Layout, dict[int, Levels] | None]:
        """Return what is left of the layout, and its levels unless they are too many to list.

        No LP over levels has more than ``largest_lp`` steps.
        """
        instance = layout.instance
        network = Network.of(layout)
        network = self._split(network, Prices.none(network), Tally(instance, {})).network
        everyone = [list(range(instance.num_jobs))]
        by_number = Tally(instance, dict.fromkeys(range(instance.num_machines), everyone))
        allowed, before = _STEPS_BEFORE_LEVELS, math.inf
        while len(network) <= allowed:
            allowed -= len(network)
            prices = self._prices(network)
            counted = self._split(network, prices, by_number).network
            placements = counted.narrowed_layout().placements
            is_last = len(counted) > allowed or placements > _WORTHWHILE * before
            tally = Tally(instance, wear_groups(network.narrowed_layout()))
            most = _MOST_TRIED if is_last else _EASY_GROWTH * len(network)
            if fixed := fix(network, prices, self.cutoff, tally, most, self.checkpoint):
                return self._prune_levels(fixed, tally, largest_lp)
            network, before = counted, placements
            if is_last:
                break
        return network.narrowed_layout(), None

    def _prune_levels(
        self, fixed: Fixed, tally: Tally, largest_lp: int
    ) -> tuple[Layout, dict[int, Levels]]:
        self.on_bound(fixed.bound)
        before = math.inf
        while True:
            if len(fixed.network) > _QUICK_LP:
                prices = ascend(fixed.network, fixed.prices, self.cutoff, self.checkpoint)
                fixed = self._split(fixed.network, prices, tally)
            network = fixed.network
            layout = network.narrowed_layout()
            is_small = layout.placements <= _FEW_PLACEMENTS_A_JOB * layout.instance.num_jobs
            if is_small or len(network) > min(largest_lp, _WORTHWHILE * before):
                return layout, levels_of_steps(layout, network.steps, tally, fixed.level)
            before = len(network)
            tally = Tally(layout.instance, wear_groups(layout))
            fixed = self._split(network, self._prices(network), tally)

    def _prices(self, network: Network) -> Prices:
        prices, flow = relax(network, self.cutoff, self.control)
        if (schedule := _rounded(network, flow)) is not None:
            self.cutoff = self.on_schedule(schedule)
        return prices

    def _split(self, network: Network, prices: Prices, tally: Tally) -> Fixed:
        fixed = fix(network, prices, self.cutoff, tally, math.inf, self.checkpoint)
        assert fixed is not None
        self.on_bound(fixed.bound)
        return fixed


def _rounded(network: Network, flow: Floats) -> Schedule | None:
    """Return the schedule of the steps that carry most of a job, if each job has one."""
    steps, instance = network.steps.take(flow > 0.5), network.layout.instance
    if sorted(steps.job.tolist()) != list(range(instance.num_jobs)):
        return None
    return Schedule(steps.job[steps.machine == k] for k in range(instance.num_machines))
