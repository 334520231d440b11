"""Our method, a local search over which APs send and which listen. See docs/optimizer.md.

steps        the search from start to end; read this first
roles        the moves that change the APs' roles
prices       what a move is expected to gain
bound        a lower bound on the battery power
certificate  what makes that bound independent of the solver
ap_power     the choice among battery-free allocations: the least power from the APs
ties         the other rule for that choice: the highest SE
"""
