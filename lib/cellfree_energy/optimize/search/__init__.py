"""Our method, a local search over which APs send and which listen. See docs/optimizer.md.

steps        the search from start to end; read this first
overdraft    its alternation, in which a battery may exceed its limit at a price
roles        the moves that change the APs' roles
prices       what a move is expected to gain
bound        a lower bound on the battery power
certificate  what makes that bound independent of the solver
ties         the rule that picks among equally good allocations
"""
