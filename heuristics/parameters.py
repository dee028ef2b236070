"""The parameters of local search. docs/heuristics.md explains the method."""


class Parameters:
    """All that is worth tuning in local search.

    Temperatures are shares of what it costs to delay a typical job by the length of a typical job.
    """

    # A cooling runs from the first of these down to the last. One that should keep the character of
    # the schedule that it starts from begins at the second.
    hot = 0.8
    warm = 0.15
    cold = 0.006
    # The cost of each machine's finishing time at a temperature of 1, as a share of a typical job's
    # weight. It gives jobs that are on time a reason to make room.
    makespan_weight = 0.6
    # One plan is cooled in up to this many steps for each pair of jobs. More go to more plans.
    steps_per_pair = 75
    # The most jobs that move as one block, unless they are a whole batch of one family.
    longest_block = 4
    longest_block_with_changeovers = 12
    # Each step draws a limit of up to this many typical changeovers, and skips moves that add more.
    most_changeover = 1.5
