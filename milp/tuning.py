"""The constants that steer a solve. They affect only speed: none can make a bound invalid.

docs/columns.md explains the mechanisms, and docs/benchmarks.md shows what each one buys.
"""


class FirstSchedule:
    """Settings for the first schedule and the first duals."""

    # Steps of local search. Column generation soon finds better schedules itself. A position model
    # does not.
    STEPS_PER_JOB_FOR_COLUMNS = 100
    STEPS_PER_JOB_FOR_POSITIONS = 3_000
    # A start this many times worse than greedy insertion's gives duals on which pricing stalls.
    HOPELESS_FACTOR = 3
    # The first duals are the jobs' marginal costs times this. Optimal ones are at or a bit above.
    DUAL_MARKUP = 1.05


class Routes:
    """Thresholds that decide which mechanisms an instance gets."""

    # With more jobs a machine, labelling is slow to give a bound, and the LP to find duals.
    LONG_SEQUENCE = 13
    # With so few groups of alike machines, the repeat bound is cheap at any length.
    FEW_KINDS_OF_MACHINE = 3
    # Past this a proof is unlikely, so the lateness bound gets more work, and comes first.
    MANY_JOBS = 1_000

    # The dynamic program over job sets takes up to so many jobs.
    SUBSET_JOBS = 25
    # Its first completion tables have so many cells.
    SUBSET_CELLS = 1_000_000
    # It uses no duals if the best total is below this share of a typical job's weighted time.
    SUBSET_SMALL_TOTAL = 0.25

    # The time-indexed network may have so many pairs of a time and a job.
    NETWORK_CELLS = 1_000_000
    # The subgradient steps that improve its first duals.
    NETWORK_ASCENT_STEPS_PER_JOB = 6
    # Many equal schedules can swamp its tree. So a shop that is small enough to enumerate gives
    # the network only a trial of so many nodes.
    NETWORK_TRIAL_NODES = 40
    ENUMERABLE_JOBS = 32
    ENUMERABLE_JOBS_PER_MACHINE = 9


class Cores:
    """Settings for proving only a *core*: the jobs that are due first."""

    # So few jobs are proved all at once.
    FEW_JOBS = 25
    # So is a shop of up to SHORT_SEQUENCE jobs a machine, if most jobs have a machine that is
    # FAR_QUICKER times quicker than their median one.
    SHORT_SEQUENCE = 10
    FAR_QUICKER = 2
    # A core must be able to close this share of the gap.
    SHARE_OF_GAP = 0.85
    # It must be this many times as large as the last one that was proved.
    GROWTH = 1.2
    # One that is unlikely to be proved gets the jobs that cause this share of the cost...
    HARD_SHARE_OF_COST = 0.999
    # ...and grows by this factor.
    HARD_GROWTH = 1.1
    # A core with more than this share of the jobs might as well have them all.
    NEARLY_ALL = 0.9
    # The steps of local search before a core's proof, for each pair of its jobs.
    SEARCH_STEPS_PER_PAIR = 100


class Stabilisation:
    """Settings for column generation at one node, whose duals are held in a box."""

    # How far a dual may move at first, as a share of its size.
    FIRST_BOX_WIDTH = 0.1
    # The box grows after a good step to its edge, and shrinks after a step in vain.
    BOX_GROWTH = 1.5
    BOX_SHRINKAGE = 0.8
    # With more columns than this for each row of the LP, the worse half are dropped.
    COLUMNS_PER_ROW = 9
    # The columns that a node passes to its children.
    INHERITED_COLUMNS_PER_JOB = 6
    # A node that will be split anyway need not be solved exactly. As shares of its gap: how far
    # the duals may be from optimal, and how far the proved bound may be below their estimate.
    TAILING_OFF = 0.02
    UNPROVED_SHARE = 0.15


class ExactPricing:
    """Settings for labelling, and for the completion tables that prune it."""

    # The labels and the table's cells at effort level 0, and their growth with each level.
    FIRST_LABELS = 1_000
    LABEL_GROWTH = 4
    FIRST_CELLS = 8_000
    CELL_GROWTH = 3
    TOP_LEVEL = 10
    MOST_CELLS = 16_000_000
    # With fewer jobs to choose from there are few labels, so the table shrinks in proportion.
    MANY_ITEMS = 50
    # Changeovers make a table finer by at most this factor.
    MOST_REFINEMENT_FOR_FAMILIES = 11

    # The most sequences that one call returns. A group is *hard* once its multipliers are tuned.
    SEQUENCES_PER_CALL = 20
    SEQUENCES_PER_HARD_CALL = 200
    # A hard call also seeks sequences so far above the best, as a share of the table's shortfall.
    NEAR_BEST_MARGIN = 0.1

    # Multipliers are tuned once this level has failed by far, or the next level at all.
    TUNING_LEVEL = 2
    # They are tuned on a coarse table of so many cells.
    COARSE_CELLS = 3_000
    # A tuned table is used again, so it may have this many times the cells.
    TUNED_CELLS_FACTOR = 4
    # It has the jobs that would be worth running if all duals rose by this share of their mean.
    EXPECTED_DUAL_RISE = 0.05
    # It serves until its shortfall, or the number of cells wanted, has grown by this factor.
    RETUNING_FACTOR = 1.5


class Enumerating:
    """Settings for closing a node's gap by enumerating columns, and by set partitioning."""

    # As shares of the incumbent's value: the least gap that the root enumerates, and the gap that
    # is too wide to try where pricing was hard.
    FIRST_GAP = 1e-4
    WIDE_GAP = 0.02
    # The least effort levels of labelling: for a part of the root's gap, and for a whole gap.
    QUICK_LEVEL = 2
    FULL_LEVEL = 4
    # The level rises by one after so many enumerations have fallen short.
    FAILURES_PER_LEVEL = 3
    # Set partitioning takes up to so many columns, and looks at a column up to so many times.
    MOST_COLUMNS = 10_000
    PARTITION_WORK = 5_000_000
    # The nodes of a dive, which seeks a schedule among the columns of a partial enumeration.
    NODES_PER_DIVE = 30
