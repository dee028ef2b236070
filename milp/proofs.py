"""The proof of a lower bound, and how proofs about pieces of a shop become one about the whole.

A proof goes into a certificate as *hints*: the JSON data that lets the checker confirm the bound.
They list the ``jobs`` that the proof is about, and its ``steps``, which price ``groups`` of alike
machines. Any ``parts`` are further proofs about other jobs, whose bounds are added.
docs/certificates.md gives the format.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

Hints: TypeAlias = dict[str, Any]


class Proof(NamedTuple):
    """A lower bound, with the hints by which the checker confirms it."""

    bound: float
    hints: Hints

    def about_jobs(self, jobs: Sequence[int]) -> "Proof":
        """Return the same proof for a larger shop, in which this shop's job j is ``jobs[j]``."""

        def renumbered(hints: Hints) -> Hints:
            """Return the hints with the larger shop's numbers for their jobs."""
            return hints | {"jobs": [jobs[job] for job in hints["jobs"]]}

        hints = renumbered(self.hints)
        if "parts" in hints:
            hints["parts"] = [renumbered(part) for part in hints["parts"]]
        return Proof(self.bound, hints)

    def about_machines(self, machines: Sequence[int], machine_count: int) -> "Proof":
        """Return the same proof for a larger shop, in which machine k is ``machines[k]``.

        That shop has ``machine_count`` machines. The others must be unable to run any of the jobs.
        """
        # Every machine must be in a group, so the others form one that adds nothing to the bound.
        others = sorted(set(range(machine_count)) - set(machines))
        idle_group = {
            "machines": others,
            "pricing_bound": 0,
            "net_duals": [0] * len(self.hints["jobs"]),
            "horizon": 0,
            "slowest": 1,
        }

        def renumbered(hints: Hints) -> Hints:
            """Return a step or a group with the larger shop's numbers for its machines."""
            return hints | {"machines": [machines[machine] for machine in hints["machines"]]}

        steps = []
        for step in self.hints["steps"]:
            if "machines" in step:
                step = renumbered(step)
            if "groups" in step:
                groups = [renumbered(group) for group in step["groups"]]
                if others:
                    groups.append(idle_group)
                step = step | {"groups": groups}
            steps.append(step)
        return Proof(self.bound, self.hints | {"steps": steps})


NO_PROOF = Proof(0.0, {"jobs": [], "steps": []})


def added_up(proofs: Sequence[Proof]) -> Proof:
    """Return a proof of the sum of these bounds. No two of the proofs may share a job."""
    # The checker leaves the sum's rounding error to the main proof. The largest has most to spare.
    main, *others = sorted(proofs, key=lambda proof: -proof.bound)
    parts = [{"lower_bound": other.bound, **other.hints} for other in others if other.bound > 0]
    if not parts:
        return main
    return Proof(math.fsum(proof.bound for proof in proofs), main.hints | {"parts": parts})
