"""The parameters of local search. docs/heuristics.md explains the method."""


class Parameters:
    """All that is worth tuning in local search.

    Temperatures are multiples of ``heuristics.search.Search.unit``.
    """

    # At the first of these a schedule soon forgets what it was. At the second it keeps its
    # character. Every cooling ends at the third.
    hot = 1.0
    warm = 0.08
    cold = 0.007
    # The unit is at least this share of what a typical changeover costs a machine's late jobs.
    changeover_heat = 0.5
    # For these objectives, it is a fixed share of a typical job's weight, or of its time.
    unit_for_late_jobs = 0.25
    unit_for_makespan = 0.1
    # A search for a makespan aims lower by at least this many times the temperature.
    ambition = 3.0
    # A full cooling has this many steps for each pair of jobs.
    steps_per_pair = 60
    # The shortest and the longest cycle, in full coolings.
    cycle_lengths = 0.15, 3.0
    # The next cycle may go on from an outcome that is worse by about this much.
    cycle_temperature = 0.25
    # The most jobs that move as one block within a machine, unless they are a whole batch of one
    # family. Between machines, where long blocks seldom fit, it is a third of this.
    longest_block = 12
    # Each step draws a limit of up to this many typical changeovers, and skips moves that add more.
    most_changeover = 1.5
    # While it is warm, each machine's finishing time costs up to this multiple of a typical job's
    # weight. That gives jobs that are on time a reason to make room.
    makespan_weight = 1.4
