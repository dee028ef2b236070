"""From the jobs' table to an instance.

``guessing`` decides once which column gives what, as an immutable ``mapping``. The mapping is then
applied to the table, and ``instance`` reads the values from the result.
"""
