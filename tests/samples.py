"""The paper's example, and seeded instances of every awkward kind."""

from pathlib import Path

import numpy as np

from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.random_shops import SHOP_KINDS

EXAMPLE_PATH = Path(__file__).parents[1] / "wearfiles" / "data" / "paper-example.csv"
FAULTS = Path(__file__).parent / "faults"
EXAMPLE_OPTIMUM = 56.985849

# The kinds of ``awkward``. A kind's place here seeds its instances, so add new ones at the end.
KINDS = (
    "plain",
    "no wear",
    "heavy wear",
    "zero times",
    "negative due dates",
    "loose due dates",
    "few jobs",
    "idle machine",
    "identical machines",
    "identical, no wear",
    "twin jobs",
    "weights",
    "ineligible",
    "tiny times",
    "huge times",
    "everything",
)
# The optional constraints that ``on_the_floor`` can add. "shortcuts" are changeovers that break the
# triangle inequality.
FLOOR = ("release", "ready", "performance", "service")
STOPPAGES = ("changeover", "shortcuts", "downtime", "min_performance")
FLOOR_KINDS = (
    "floor: release",
    "floor: ready performance",
    "floor: service",
    f"floor: {' '.join(FLOOR)}",
    "floor: changeover",
    "floor: shortcuts",
    "floor: downtime release",
    "floor: shortcuts downtime service min_performance ready",
)
KINDS_AND_SHOPS = (*KINDS, *FLOOR_KINDS, *(f"shop: {kind}" for kind in SHOP_KINDS))


def paper_example(jobs=12):
    """Return the paper's example, or its first few jobs."""
    table = np.loadtxt(EXAMPLE_PATH, delimiter=",", skiprows=1)[:jobs]
    return Instance(table[:, 2:4], table[:, 4:6], table[:, 1])


def on_the_floor(instance, features, seed):
    """Return the instance with random data for these features of ``FLOOR`` and ``STOPPAGES``."""
    rng = np.random.default_rng([seed, 99])
    jobs, machines = instance.processing.shape
    mean_time = float(np.nanmean(np.where(instance.eligible, instance.processing, np.nan))) or 1.0
    # With every third seed, all machines share their data, so identical ones stay identical.
    distinct = 1 if seed % 3 == 0 else machines
    # These are drawn whether or not they are wanted, so that the later draws stay the same.
    drawn = {
        "release": rng.choice([0, 0.3, 0.75, 1], jobs)
        * np.round(mean_time * jobs / machines / 2, 3),
        "ready": rng.choice([0, 0.5, 1.5], distinct, p=[0.2, 0.4, 0.4]) * np.round(mean_time, 3),
        "performance": rng.choice([1, 0.9, 0.5], distinct, p=[0.2, 0.4, 0.4]),
        "service": rng.choice([np.inf, 0, 0.02, 0.1, 0.4], distinct) * mean_time,
    }
    changes = {
        name: np.resize(values, jobs if name == "release" else machines)
        for name, values in drawn.items()
        if name in features
    }
    # Changeovers and downtime are multiples of this, which is whole unless the times are tiny.
    step = max(1, round(mean_time / 4)) if mean_time > 1 else mean_time / 4

    def by_machine(draw):
        return ([draw() for _ in range(distinct)] * machines)[:machines]

    if "changeover" in features or "shortcuts" in features:
        names = "abc"
        has_shortcuts = "shortcuts" in features
        # Times within a factor of two obey the triangle inequality.
        times = [0, 0, 1, 9] if has_shortcuts else [1, 2]

        def table():
            within = step * rng.choice([0, 1], p=[0.8, 0.2])
            return {
                a: {b: within if a == b else step * rng.choice(times) for b in names} for a in names
            }

        changes["family"] = rng.choice(list(names), jobs)
        is_one_time = seed % 5 == 1 and not has_shortcuts
        changes["changeover"] = step if is_one_time else by_machine(table)
        changes["set_up_for"] = by_machine(lambda: rng.choice([None, *names]))
    if "downtime" in features:
        changes["downtime"] = by_machine(
            lambda: step * rng.integers(0, 6, 6).cumsum().reshape(3, 2)
        )
    if "min_performance" in features:
        changes["min_performance"] = by_machine(lambda: rng.choice([0.6, 0.9, 0.95, 1]))
        changes["service"] = np.minimum(changes.get("service", np.inf), 2 * step)
    return instance.replace(**changes)


def with_tools(instance, seed):
    """Return the instance with up to three tools, of which some are mounted or have two copies."""
    rng = np.random.default_rng([seed, 98])
    tool = ["x", *rng.choice(["x", "x", "y", "z", None], instance.num_jobs - 1)]
    names = sorted(set(tool) - {None})
    copies = {name: 2 for name in names if rng.random() < 0.3}
    mounted = rng.permutation([*names, *[None] * instance.num_machines])[: instance.num_machines]
    return instance.replace(tool=tool, copies=copies, mounted=mounted if seed % 2 else None)


def awkward(kind, seed, jobs=6, machines=2):
    """Return a seeded instance of a kind in ``KINDS_AND_SHOPS``. Some kinds have fewer jobs."""
    if kind.startswith("floor: "):
        return _with_constraints(kind.split()[1:], seed, jobs, machines)
    if kind.startswith("shop: "):
        return _generated_shop(kind.removeprefix("shop: "), seed, jobs, machines)
    return _without_constraints(kind, seed, jobs, machines)


def _with_constraints(features, seed, jobs, machines):
    """Return an instance with these features, on a kind of jobs that changes with the seed."""
    bases = ("heavy wear", "twin jobs", "everything", "shop: products", "no wear", "zero times")
    base = bases[(seed + machines) % len(bases)]
    if "service" in features or "min_performance" in features:
        jobs -= 1 + jobs // 10  # Services multiply the oracles' work.
    return on_the_floor(awkward(base, seed, jobs, machines), features, seed)


def _generated_shop(kind, seed, jobs, machines):
    """Return one of the generator's shops. Its wear, tightness and weights change with the seed."""
    wear = ("low", "high", "low")[seed % 3]
    tightness = (1.6, 2.5)[seed // 2 % 2]
    weights = (1, 5)[seed % 2]
    return generate(jobs, machines, wear, tightness, seed, kind=kind, weights=weights)


def _without_constraints(kind, seed, jobs, machines):
    """Return an instance of a kind in ``KINDS``. "everything" mixes the others at random."""
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def has(*kinds):
        return kind in kinds or (kind == "everything" and rng.random() < 0.4)

    if kind == "few jobs":
        jobs = min(jobs, 1 + seed % 4)
        machines = jobs + seed % 2
    shape = (jobs, machines)
    times = rng.integers(1, 20, shape).astype(float)
    wear = rng.uniform(0, 0.6 if has("heavy wear") else 0.1, shape)
    horizon = (12 if has("loose due dates") else 5) * jobs / machines
    due = np.floor(rng.uniform(0, horizon, jobs))
    weights = rng.choice([0, 0.5, 1, 2, 7], jobs) if has("weights") else np.ones(jobs)
    if has("no wear", "identical, no wear"):
        wear[:] = 0
    if has("zero times"):
        times[rng.random(shape) < 0.3] = 0
    if has("negative due dates"):
        due -= 0.6 * horizon
    if has("idle machine"):
        times[:, -1] *= 100
    if has("ineligible"):
        barred = rng.random(shape) < 0.4
        barred[np.arange(jobs), rng.integers(machines, size=jobs)] = False
        times[barred] = np.inf
    if has("identical machines", "identical, no wear"):
        times[:] = times.min(axis=1, keepdims=True)
        wear[:] = wear[:, :1]
    if has("twin jobs"):
        originals = rng.integers(max(1, jobs // 3), size=jobs)
        times, wear, due = times[originals], wear[originals], due[originals]
    scale = 1e-3 if has("tiny times") else 1e5 if has("huge times") else 1
    return Instance(times * scale, wear, due * scale, weights)


def identical(seed, jobs=9, machines=3, wear=0.0, scale=1.0):
    """Return a seeded instance with weights on identical machines, with wear of up to ``wear``."""
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 30, (jobs, 1)).repeat(machines, axis=1)
    due = rng.integers(5, 50, jobs)
    losses = rng.uniform(0, wear, (jobs, 1)).repeat(machines, axis=1)
    return Instance(times * scale, losses, due * scale, rng.integers(1, 4, jobs))


def known_first(known, candidates):
    """Return the seeds that are known to give a rare kind of case, and then the other candidates.

    A test that takes the first few that qualify then has no search to do. If a change to the solver
    spoils a known seed, that test only gets slower.
    """
    return [*known, *(seed for seed in candidates if seed not in known)]
