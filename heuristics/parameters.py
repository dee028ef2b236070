"""The parameters of local search. docs/heuristics.md explains the method.

The search is simulated annealing. A *cooling* is one fall of the temperature. After its first
coolings, the search goes in *cycles*, each of which perturbs the schedule and cools it again.
"""


class Parameters:
    """All that is worth tuning in local search.

    Temperatures are multiples of a unit, ``heuristics.search.Search.temperature_unit``.
    """

    # At this temperature, a schedule soon loses all likeness to its start.
    hot = 1.0
    # At this one it keeps its broad shape.
    warm = 0.08
    # A cooling ends at this one.
    cold = 0.007
    # The unit is at least this share of what a typical changeover costs a machine's late jobs.
    unit_for_changeovers = 0.5
    # Where late jobs are counted, it is this share of a typical job's weight.
    unit_for_late_jobs = 0.25
    # For a makespan, it is this share of a typical job's time.
    unit_for_makespan = 0.1
    # A search for a makespan aims below its present one by at least this many temperatures.
    makespan_target_margin = 3.0
    # A full cooling has this many steps, times the square of the number of jobs.
    steps_per_pair = 60
    # The shortest and the longest cycle, in full coolings.
    cycle_lengths = 0.15, 3.0
    # The next cycle may go on from an outcome that is worse by about this temperature.
    cycle_temperature = 0.25
    # The most jobs that move as one block within a machine, unless they are a whole batch of one
    # family. Between machines, where long blocks seldom fit, it is a third of this.
    longest_block = 12
    # Each step draws a limit of up to this many typical changeovers, and skips moves that add more.
    most_changeover = 1.5
    # While it is warm, each machine's finishing time costs up to this multiple of a typical job's
    # weight. That gives jobs that are on time a reason to make room.
    makespan_weight = 1.4
