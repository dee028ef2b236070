"""Lower bounds that need no LP, and the tables that let pricing discard partial sequences.

docs/bounds.md gives the idea behind each bound, and the argument for its validity.

- ``items`` states one machine's pricing problem.
- ``tables``, ``envelope`` and ``batches`` lay out a completion table for that problem.
  ``completion`` fills it, by way of ``rows`` or ``layered``, and ``cells`` reads it.
- ``instant``, ``lateness`` (with ``ordered``) and ``repeats`` bound a whole instance.
- ``marginal_costs``, ``net_duals`` and ``ascent`` choose duals. Any choice is valid.
"""
