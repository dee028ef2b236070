"""The prices of work, by which a run is paced in place of the clock, so that it is repeatable.

Each is about the nanoseconds that one core takes. Whatever does such work adds it to the entry
``WORK`` of its control's flag. No bound depends on a price: a wrong one only shifts the effort.
"""

# A cache line away from the stop flag, which other threads keep reading.
WORK = 8

JOB_TIMED = 2  # in a column, a trial move or a state
CELL = 1  # of a table, for each job, if the loop is vectorised
SWEEP_DRAWN = 130  # in local search
MOVE_SEEN = 30
MOVE_PRICED = 55  # and more for each job that it affects
LEVEL_CELL = 4  # if it is not
ROW_OF_ITEM = 40
LAYERED_ARC = 4  # from one node of a table with layers
LAYERED_LOOP = 12  # over the rows of such a table, apart from their number
FOLLOWED_CELL = 50  # of a sketch, to count the uses of its jobs
NETWORK_ARC = 30
BLOCK_CELL = 4  # of the table that guides the search for blocks
BLOCK_NODE = 20
BLOCK_TRADE = 50  # in annealing
JOB_TRADED = 14  # and more for each job of a block
HULL_POINT = 15
LABEL_TRIED = 15
LABEL_STORED = 140
LABEL_COMPARED = 8
SIMPLEX_ROW, SIMPLEX_ENTRY = 100, 2  # in one iteration
PYTHON_STEP = 100_000  # a few dozen calls of numpy
