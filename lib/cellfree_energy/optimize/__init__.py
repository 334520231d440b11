"""Minimize the users' battery use under rate targets, which is problem (19).

The paper's method as printed is in ../paper.py. This is the fast path, for it and for ours:

solve         the way in
problem       (19), and the audit of an allocation
program       what remains of (19) once the filters are fixed
solvers/      who solves that program
alternation   the loop of Algorithm 1
uplink        the least user powers that meet the targets
thresholds    the search over the sets of users that a rectifier with a threshold charges
baselines     batteries alone, and time switching at its best
limits        `find_limit`, which pushes a setting as far as no battery is needed
bisection     how it and others narrow a value down
result        what `solve` returns
evaluation    the same numbers for an allocation of the user's
own_method    the audit of a user's method
own_problem   `solve_with`, for a user's objective and constraints
search/       our method
proof/        our branch and bound
"""

from .solve import solve
