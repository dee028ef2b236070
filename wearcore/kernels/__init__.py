"""What the solvers' *kernels* share. A kernel is a hot loop that numba compiles to machine code.

``jit`` and ``cache`` compile them. ``shop`` and ``pauses`` hold an instance in a form that they can
read, and ``plan`` a schedule. ``sampled`` times a plan under varying times, and ``tools`` with
shared tools.
"""
