"""Branch and price over machine sequences. docs/columns.md gives the method and its proofs.

Read from the top down:

- ``cores`` picks the jobs to prove, and ``solve`` runs one proof on them.
- ``tree`` searches the nodes, and closes each one's gap by enumeration or by branching.
- ``subsets`` takes the place of the tree for few jobs on one or two machines.
- ``master`` finds good duals for one node, by column generation.
- ``pricing`` finds the sequences that are best under given duals.
- ``goal``, ``node`` and ``pool`` hold the data that all of those share.
"""
