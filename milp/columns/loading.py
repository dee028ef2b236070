"""Compiling the kernels ahead of a solve, so that no time limit pays for it."""

import math

import numpy as np

from milp.columns.node import Groups, Node
from milp.columns.pool import Pool
from milp.columns.pricing.descent import Depth, Explorer
from milp.columns.pricing.exact import Effort, Pricer
from milp.columns.tree.cover import Listing, cheapest_cover
from milp.columns.tree.dispatch import dispatch
from milp.columns.workers import Workers
from wearcore.control import Control
from wearcore.instance import Instance
from wearcore.kernels.plan import make_shop


def load_kernels(instance: Instance) -> None:
    """Call each kernel once, which compiles it or loads it from the cache."""
    shop, flag = make_shop(instance), Control().flag
    prizes = np.full(instance.num_jobs, 10.0)
    groups = Groups(shop, Node(shop.due, shop.deadline, (), 0.0, prizes, []))
    pool = Pool(shop, groups.leaders)
    pool.add(Explorer(groups, Workers(1), flag).explore(pool, prizes, Depth(0.0, 1), 1e-9))
    effort = Effort(labels=10, cells=100, credit_steps=1)
    pricer = Pricer(shop, 0, 1e6, flag)
    pricer.prove(prizes, pool.jobs[0], 0.0, effort)
    dispatch(shop, pricer.relax(prizes, pool.jobs[0], -math.inf), 0.0, 2, flag)
    listing = Listing(pool.jobs, pool.group, pool.cost, np.zeros(len(groups)), groups.sizes)
    cheapest_cover(listing, instance.num_jobs, 1.0, 0, flag)
