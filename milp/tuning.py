"""The constants that steer a solve. None can make a bound invalid.

Work is in nominal seconds: see ``wearcore.work``. docs/benchmarks.md shows what each part buys.
"""


class Start:
    """The first schedule."""

    # Column generation soon finds better schedules itself. A position model does not.
    STEPS_PER_JOB_FOR_COLUMNS = 100
    STEPS_PER_JOB_FOR_POSITIONS = 3_000
    # A start that is this many times worse than TR's gives duals on which pricing stalls.
    HOPELESS = 3
    # Optimal duals lie at or a little above the jobs' marginal costs.
    MARKUP = 1.05


class Routes:
    """Which mechanisms an instance gets."""

    # With more jobs a machine, labelling is slow to give a bound, and the LP to find duals.
    LONG_SEQUENCE = 13
    # With so few groups of alike machines, the repeat bound is cheap at any length.
    FEW_KINDS_OF_MACHINE = 3
    # Past this a proof is unlikely, so the lateness bound gets more work, and comes first.
    MANY_JOBS = 1_000
    SUBSET_JOBS, SUBSET_CELLS = 25, 1_000_000
    SMALL_TOTAL = 0.25  # as a share of a typical job's weighted time
    NETWORK_CELLS, ASCENT_STEPS_A_JOB = 1_000_000, 6
    # Many equal schedules can swamp a network's tree. Few and short sequences are then enumerated.
    NETWORK_NODES, FEW_JOBS, SHORT_SEQUENCE = 40, 32, 9


class Cores:
    """Proving only the jobs that are due first."""

    FEW_JOBS = 25  # So few are proved all at once.
    # So is a shop of up to so many jobs a machine, if most have one that is so many times quicker.
    SHORT_SEQUENCE = 10
    FAR_QUICKER = 2
    # A core must be able to close this share of the gap, and be this much larger than the last.
    SHARE_OF_GAP = 0.85
    GROWTH = 1.2
    # One that is unlikely to be proved gets all the jobs that matter, times this margin.
    MARGIN = 1.1
    NEARLY_ALL = 0.9  # of the jobs: such a core might as well be all of them
    SEARCH_STEPS_PER_PAIR = 100  # of its jobs, before its proof


class Stabilisation:
    """Column generation at one node."""

    FIRST_BOX_WIDTH = 0.1  # as a share of each dual
    BOX_GROWTH, BOX_SHRINKAGE = 1.5, 0.8  # after a step to its edge, and after one in vain
    COLUMNS_A_ROW, STARTS_A_JOB = 9, 6  # kept in the LP, and passed to a child
    # A node that will be split anyway may leave these shares of its gap unexplored, and unproved.
    TAIL, ROUGH = 0.02, 0.15


class ExactPricing:
    """Labelling. Each level of effort costs about four times the one before."""

    FIRST_LABELS, FIRST_CELLS, MOST_CELLS = 1_000, 8_000, 16_000_000
    SEQUENCES_A_CALL, SEQUENCES_A_HARD_CALL = 20, 200
    MARGIN = 0.1  # above the best value, as a share of the table's shortfall
    # Few items make few labels, which a fine table would only delay.
    MANY_ITEMS = 50
    # A tuned table is kept, so it may have this many times the cells, and allows for duals that
    # rise by this share. It serves until its shortfall has grown by this factor.
    TUNED_CELLS, RISE, SLIP = 4, 0.05, 1.5
    # Multipliers are tuned, on a sketch, once this level has failed by far, or the next at all.
    TUNING_LEVEL, SKETCH_CELLS = 2, 3_000
    FINER_WITH_FAMILIES = 11  # times the cells, at most


class Blocks:
    """Proving a makespan by blocks."""

    # Pricing is at the first of these shares of the way to the LP's duals that gives a new block.
    STEPS_TOWARDS_LP = 0.3, 1.0
    BLOCKS_A_CALL = 5  # from each lane
    COLUMNS_A_ROW = 6  # kept in the LP
    PRICING_NODES = 200_000
    # A node is split unless so many blocks, found and partitioned with so much work, close it.
    MOST_ENUMERATED = 3_000
    ENUMERATION_NODES = 200_000
    PARTITION_WORK = 3_000_000
    GREAT_EFFORT = 30  # times as much, where no job has a choice of machine left
    # In annealing, from hot to cold. The unit is what a job loses to wear and to services, or at
    # least this share of its time.
    TEMPERATURES = 0.04, 0.008
    PENALTIES = 0.0005, 10.0
    LEAST_LOSS = 0.02
    TRADES_A_STEP = 10


class Enumerating:
    """Closing a gap by enumeration and set partitioning."""

    FIRST_GAP, WIDE_GAP = 1e-4, 0.02  # as shares of the incumbent
    QUICK_LEVEL, FULL_LEVEL, FAILURES_A_LEVEL = 2, 4, 3
    # Set partitioning takes this many columns, and looks at a column this often.
    MOST_COLUMNS, PARTITION_WORK = 10_000, 5_000_000
    NODES_A_DIVE = 30
