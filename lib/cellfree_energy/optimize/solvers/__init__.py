"""Who solves a `Program`, which is what remains of (19) once the filters are fixed.

matrices    the program as scaled rows and columns
highs       a simplex solver, which is the fastest
tangents    a saturating rectifier, as rows of its linear program
conic       an interior-point solver, which coherent beams need
reference   the same programs stated in cvxpy, as a check
own_program that statement with a user's objective and constraints
own_units   the sizes in those, by which they are scaled and audited
"""
