"""Pricing: finding the sequences whose cost, less their jobs' duals, is least.

A node is priced in one of three ways:

- ``labelling`` searches all sequences. It tries ``local_search`` first, and then ``exact`` pricing
  of each group of machines, which runs the dynamic program in ``labels``.
- ``enumeration`` scans a list of all the columns that can still matter.
- ``time_indexed`` finds shortest paths, where the machines are identical and times are whole.
"""
