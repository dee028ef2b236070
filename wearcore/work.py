"""The nominal cost of each of the solver's basic operations, in nanoseconds on one core.

A run shares out its effort by counted *work*, and not by the clock, so that it is repeatable. Code
that does such an operation adds its cost to ``Control.flag[WORK]``. No bound depends on these
costs: a wrong one only shifts effort from one method to another.
"""

# The index of the work counter in ``Control.flag``. It is a cache line away from the stop flag at
# index 0, which other threads keep reading.
WORK = 8

# Everywhere.
JOB_TIMED = 2  # Timing one job, in a column, a trial move or a state.
PYTHON_STEP = 100_000  # A few dozen calls of numpy.
SIMPLEX_ROW = 100  # One row of an LP, in one simplex iteration.
SIMPLEX_ENTRY = 2  # One entry of its matrix, likewise.

# Local search.
NEIGHBOURHOOD_DRAWN = 130  # Drawing at random the moves that one step tries.
MOVE_SEEN = 30  # Looking at one of those moves.
MOVE_PRICED = 55  # Computing its change in cost, apart from timing the jobs that it affects.

# The tables of the dynamic programs that give bounds.
CELL = 1  # Updating one cell for one job, in a vectorised loop.
SCALAR_CELL = 4  # The same in a loop that is not vectorised.
ROW_OF_ITEM = 40  # Starting on one row for one job.
LAYERED_ARC = 4  # Following an arc from one node, in a table with layers.
LAYERED_LOOP = 12  # Starting a loop over the rows of such a table.
FOLLOWED_CELL = 50  # Passing through a cell of a coarse table, to count the uses of the jobs.
NETWORK_ARC = 30  # One arc of the time-indexed network.

# Pricing by labels, each of which is a partial sequence of jobs.
LABEL_TRIED = 15  # Trying to extend a label by one job.
LABEL_STORED = 140  # Storing a new label.
LABEL_COMPARED = 8  # Testing whether one label dominates another.

# Proofs of a makespan, in which a block is a set of jobs that a machine runs in a row.
BLOCK_CELL = 4  # One cell of the table that guides the search for blocks.
BLOCK_NODE = 20  # One node of that search.
BLOCK_TRADE = 50  # One step of the annealing that trades jobs between blocks.
JOB_TRADED = 14  # What such a step costs on top, for each job of a block.
HULL_POINT = 15  # One point of a convex hull.
