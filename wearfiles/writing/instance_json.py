"""An instance as JSON."""

import json
import math

from wearcore.arrays import Floats
from wearcore.instance import MACHINE_DEFAULTS, OBJECTIVES, Instance


def instance_json(instance: Instance, version: int) -> str:
    """A line for each list, and for each row of a table."""

    def table(values: Floats) -> str:
        cells = values.astype(object)
        cells[~instance.eligible] = None
        return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in cells.tolist()) + "\n  ]"

    members = {
        "format_version": str(version),
        "jobs": json.dumps(instance.jobs, ensure_ascii=False),
        "machines": json.dumps(instance.machines, ensure_ascii=False),
        "due": json.dumps(instance.due.tolist()),
        "weights": json.dumps(instance.weights.tolist()),
        "processing": table(instance.processing),
        "wear": table(instance.wear),
    }
    for label in ("release", *MACHINE_DEFAULTS) if version > 1 else ():
        values = getattr(instance, label).tolist()
        members[label] = json.dumps([None if value == math.inf else value for value in values])
    if version > 2:
        rules = instance.changeover
        more = {
            "family": instance.family,
            "changeover": rules[0] if rules.count(rules[0]) == len(rules) else rules,
            "set_up_for": instance.set_up_for,
            "downtime": instance.downtime,
            "min_performance": instance.min_performance.tolist(),
            "tool": instance.tool,
            "copies": instance.copies or None,
            "mounted": instance.mounted if any(instance.mounted) else None,
            "objective": None if instance.objective == OBJECTIVES[0] else instance.objective,
        }
        members |= {k: json.dumps(v, ensure_ascii=False) for k, v in more.items() if v is not None}
    return "{\n" + ",\n".join(f'  "{label}": {text}' for label, text in members.items()) + "\n}\n"
