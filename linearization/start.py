"""A schedule as a value for every variable of a model."""

from pyomo.core import Var

from linearization.builder import Builder
from wearcore.evaluation import Evaluation


def load_schedule(builder: Builder, evaluation: Evaluation) -> None:
    """Set every variable of the built model, zeros too. The layout must hold the schedule."""
    model, units = builder.model, builder.units
    for variable in model.component_data_objects(Var):
        variable.set_value(0, skip_validation=True)
    for k, sequence in enumerate(evaluation.schedule):
        first = evaluation.instance.num_jobs - len(sequence)
        for h, job in enumerate(sequence, start=first):
            places = builder.layout.slots[k, h]
            (place,) = (place for place in places if place.job == job)
            (c,) = (c for c, members in builder.weight_classes(places).items() if place in members)
            finish = float(evaluation.finish[job])
            values = [
                (model.x[job, k, h], 1.0),
                (model.finish[k, h], finish / units.time),
                (model.delay[c, k, h], max(0.0, finish - place.due) / units.time),
            ]
            if place.slowdown > 0:
                slowdown = 1 / float(evaluation.performance[job]) - 1
                values.append((model.slowdown[job, k, h], slowdown / units.slowdown))
            if builder.levels:
                level = builder.levels[k].after(sequence[: h - first])
                values.append((model.level[k, h, level], 1.0))
            for variable, value in values:
                variable.set_value(value, skip_validation=True)
