"""Pruning a position model in rounds, before it is built.

A *layout* lists the *placements*: which job may take which position of which machine. Here it
becomes a network, whose arcs are placements and whose paths are the machines' sequences. Each round
solves the network's LP, and drops the arcs whose reduced costs show that no good schedule has them.

Each round also splits nodes, which tightens the next LP. At first a node is split by the number of
jobs before it. As soon as few enough arcs are left, it is split by *level*: the machine's exact
performance after those jobs. The levels that survive are the ones that the model needs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from linearization.ascent import improve_duals
from linearization.fixing import Duals, Pruned, split_and_fix
from linearization.layout import Layout
from linearization.levels import LevelEncoding, Levels, levels_of_arcs, wear_groups
from linearization.network import Network
from milp.positions.relaxation import solve_relaxation
from wearcore.arrays import Floats
from wearcore.control import Control
from wearcore.schedule import Schedule

# Until the levels are listed the model may yet be refused, so its LPs get so many arcs in all.
_ARCS_BEFORE_LEVELS = 25_000
# If a split by level multiplies the arcs by at most this, it is quicker than another round.
_EASY_GROWTH = 50
# The last attempt at a split by level may try this many arcs.
_MOST_ARCS_TRIED = 800_000
# Above this many arcs over levels, subgradient steps are quicker than an LP.
_QUICK_LP_ARCS = 500
# Rounds go on while each keeps at most this share of what the one before left.
_WORTHWHILE_SHARE = 0.8
# A model with so few placements is small enough.
_FEW_PLACEMENTS_PER_JOB = 3


@dataclass
class Pruning:
    """Prunes a layout, and keeps every schedule whose total tardiness is at most ``cutoff``.

    Attributes:
        control: Stops an LP early.
        checkpoint: Is called often, and may raise to abandon the work.
        on_schedule: Is given any schedule that an LP finds, and returns the cutoff from then on.
        on_bound: Is given each lower bound on the schedules within the cutoff.
    """

    cutoff: float
    control: Control
    checkpoint: Callable[[], None]
    on_schedule: Callable[[Schedule], float]
    on_bound: Callable[[float], None]

    def prune(self, layout: Layout, largest_lp: int) -> tuple[Layout, dict[int, Levels] | None]:
        """Return what is left of the layout, and each machine's levels unless they are too many.

        No LP over levels has more than ``largest_lp`` arcs.
        """
        instance = layout.instance
        network = Network.of(layout)
        # A first pass, without duals or splits, narrows the arcs' ranges.
        network = self._split(network, Duals.zeros(network), LevelEncoding(instance, {})).network

        one_group = [list(range(instance.num_jobs))]
        by_number = LevelEncoding(instance, dict.fromkeys(range(instance.num_machines), one_group))
        arcs_allowed = _ARCS_BEFORE_LEVELS
        placements_before = math.inf
        while len(network) <= arcs_allowed:
            arcs_allowed -= len(network)
            duals = self._solve_lp(network)
            next_network = self._split(network, duals, by_number).network
            placements = next_network.narrowed_layout().num_placements
            has_stalled = placements > _WORTHWHILE_SHARE * placements_before
            is_last_round = has_stalled or len(next_network) > arcs_allowed

            # Try to go straight to levels with the same duals, and try hard if this is the end.
            by_level = LevelEncoding(instance, wear_groups(network.narrowed_layout()))
            most_arcs = _MOST_ARCS_TRIED if is_last_round else _EASY_GROWTH * len(network)
            pruned = split_and_fix(
                network, duals, self.cutoff, by_level, most_arcs, self.checkpoint
            )
            if pruned is not None:
                self.on_bound(pruned.bound)
                return self._prune_levels(pruned, by_level, largest_lp)

            network = next_network
            placements_before = placements
            if is_last_round:
                break
        return network.narrowed_layout(), None

    def _prune_levels(
        self, pruned: Pruned, by_level: LevelEncoding, largest_lp: int
    ) -> tuple[Layout, dict[int, Levels]]:
        """Go on pruning a network that is split by level, and return its layout and its levels.

        The rounds end when the model is small, the last round gained little, or the next LP would
        have more than ``largest_lp`` arcs.
        """
        arcs_before = math.inf
        while True:
            if len(pruned.network) > _QUICK_LP_ARCS:
                duals = improve_duals(pruned.network, pruned.duals, self.cutoff, self.checkpoint)
                pruned = self._split(pruned.network, duals, by_level)
            network = pruned.network
            layout = network.narrowed_layout()
            is_small = layout.num_placements <= _FEW_PLACEMENTS_PER_JOB * layout.instance.num_jobs
            if is_small or len(network) > min(largest_lp, _WORTHWHILE_SHARE * arcs_before):
                return layout, levels_of_arcs(layout, network.arcs, by_level, pruned.codes)
            arcs_before = len(network)
            by_level = LevelEncoding(layout.instance, wear_groups(layout))
            pruned = self._split(network, self._solve_lp(network), by_level)

    def _solve_lp(self, network: Network) -> Duals:
        """Return the duals of the network's LP, and pass on its solution if that is a schedule."""
        duals, flow = solve_relaxation(network, self.cutoff, self.control)
        if (schedule := _rounded_schedule(network, flow)) is not None:
            self.cutoff = self.on_schedule(schedule)
        return duals

    def _split(self, network: Network, duals: Duals, encoding: LevelEncoding) -> Pruned:
        """Split the nodes and drop arcs, however many that must try, and pass on the bound."""
        pruned = split_and_fix(network, duals, self.cutoff, encoding, math.inf, self.checkpoint)
        assert pruned is not None
        self.on_bound(pruned.bound)
        return pruned


def _rounded_schedule(network: Network, flow: Floats) -> Schedule | None:
    """Return the schedule of the arcs with a flow above a half, or None unless each job has one."""
    instance = network.layout.instance
    arcs = network.arcs.take(flow > 0.5)
    if sorted(arcs.job.tolist()) != list(range(instance.num_jobs)):
        return None
    return Schedule(arcs.job[arcs.machine == machine] for machine in range(instance.num_machines))
