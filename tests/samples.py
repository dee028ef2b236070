"""The paper's example, and seeded instances of every awkward kind."""

from pathlib import Path

import numpy as np

from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.shops import SHOP_KINDS

EXAMPLE_PATH = Path(__file__).parents[1] / "wearfiles" / "data" / "paper-example.csv"
FAULTS = Path(__file__).parent / "faults"
EXAMPLE_OPTIMUM = 56.985849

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
    table = np.loadtxt(EXAMPLE_PATH, delimiter=",", skiprows=1)[:jobs]
    return Instance(table[:, 2:4], table[:, 4:6], table[:, 1])


def on_the_floor(instance, features, seed):
    """The instance with these of ``FLOOR`` and ``STOPPAGES``, at random."""
    rng, (jobs, machines) = np.random.default_rng([seed, 99]), instance.processing.shape
    typical = np.where(instance.eligible, instance.processing, np.nan)
    unit = float(np.nanmean(typical)) or 1.0
    # Machines that share their data stay identical, and so do twins that share a release.
    count = 1 if seed % 3 == 0 else machines
    drawn = {
        "release": rng.choice([0, 0.3, 0.75, 1], jobs) * np.round(unit * jobs / machines / 2, 3),
        "ready": rng.choice([0, 0.5, 1.5], count, p=[0.2, 0.4, 0.4]) * np.round(unit, 3),
        "performance": rng.choice([1, 0.9, 0.5], count, p=[0.2, 0.4, 0.4]),
        "service": rng.choice([np.inf, 0, 0.02, 0.1, 0.4], count) * unit,
    }
    sizes = {name: jobs if name == "release" else machines for name in features if name in FLOOR}
    changes = {name: np.resize(drawn[name], size) for name, size in sizes.items()}
    step = max(1, round(unit / 4)) if unit > 1 else unit / 4

    def by_machine(draw):
        return ([draw() for _ in range(count)] * machines)[:machines]

    if {"changeover", "shortcuts"} & set(features):
        # Times within a factor of two obey the triangle inequality.
        names, times = "abc", [0, 0, 1, 9] if "shortcuts" in features else [1, 2]

        def table():
            within = step * rng.choice([0, 1], p=[0.8, 0.2])
            return {
                a: {b: within if a == b else step * rng.choice(times) for b in names} for a in names
            }

        changes["family"] = rng.choice(list(names), jobs)
        changes["changeover"] = step if seed % 5 == 1 and times[0] else by_machine(table)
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
    if kind.startswith("floor: "):
        bases = ("heavy wear", "twin jobs", "everything", "shop: products", "no wear", "zero times")
        base = bases[(seed + machines) % len(bases)]
        # Services multiply the oracles' work.
        count = jobs - ("service" in kind or "min_" in kind) * (1 + jobs // 10)
        return on_the_floor(awkward(base, seed, count, machines), kind.split()[1:], seed)
    if kind.startswith("shop: "):
        wear, tightness = ("low", "high", "low")[seed % 3], (1.6, 2.5)[seed // 2 % 2]
        weights = 1 + seed % 2 * 4
        return generate(jobs, machines, wear, tightness, seed, kind=kind[6:], weights=weights)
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
