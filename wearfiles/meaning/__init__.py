"""From tables, JSON and the literature's formats to instances, schedules and logs.

``jobs`` reads the jobs' table, ``shop`` what is said of the machines, and ``plans`` a schedule or
an earlier plan. The modules beside them read the other formats, and the times and names in cells.
"""
