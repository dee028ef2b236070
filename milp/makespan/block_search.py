"""Local search for a makespan, with moves on blocks in place of moves on sequences."""

import math
from typing import Any

from heuristics.parameters import Parameters
from heuristics.search import Search
from milp.makespan.balancing import Balancer
from milp.makespan.blocks import Lanes
from milp.run import Run
from milp.tuning import Blocks
from wearcore.arrays import Floats
from wearcore.schedule import Schedule


class BlockSearch(Search):
    """Has the usual coolings and cycles. The first coolings start from the LP's ``rounded`` blocks.

    The ``prices`` are the LP's, for each machine's time.
    """

    def __init__(self, run: Run, lanes: Lanes, prices: Floats, rounded: Schedule) -> None:
        assert run.best is not None
        super().__init__(run.best, f"blocks/{run.options.seed}", run.control, run.space)
        self._lanes = lanes
        self._prices = prices
        self._rounded = rounded
        # Moves matter if they cost about as much as a job loses to wear and to services.
        shortest = run.instance.processing.min(axis=1)
        working_time = (run.lower_bound - run.instance.ready).clip(min=0).sum()
        loss = max(working_time - shortest.sum(), Blocks.LEAST_LOSS * shortest.sum())
        self._loss_per_job = float(loss / len(shortest)) or 1.0

    def make_walker(self, start: Schedule) -> Any:
        """Return a balancer from this schedule, with a new seed."""
        blocks = self._lanes.to_blocks(start if self.is_cycling else self._rounded)
        return Balancer(self._lanes, self._prices, blocks, self.next_key())

    def take_steps(self, walker: Any, steps: int, heat: float, progress: float) -> None:
        """Take a cooling's next steps, with the balancer's own temperature for this heat."""
        coldness = math.log(heat / Parameters.hot) / math.log(Parameters.cold / Parameters.hot)
        temperature = _between(Blocks.TEMPERATURES, coldness) * self._loss_per_job
        penalty = _between(Blocks.PENALTIES, coldness) / self._loss_per_job
        walker.take_steps(Blocks.TRADES_A_STEP * steps, temperature, penalty)


def _between(ends: tuple[float, float], share: float) -> float:
    """Return the number that lies this share of the way between two, geometrically."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
