"""Our branch and bound, which certifies how far an allocation is from the global optimum.

tree   which box of powers to look at next, and when to stop
box    the work on one box: shrink it, bound it, and split it
cuts   the inequalities that hold within a box

docs/optimizer.md explains the method.
"""
