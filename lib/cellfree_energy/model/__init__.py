"""The paper's system model. Numbers such as (13) are its equations; docs/model.md has the map.

Read in this order:

    scenario       the settings
    network        the mean gains of all links, (4) to (6)
    channel        where random gains come from, (1) to (3)
    coefficients   the three arrays that the model comes down to
    moments        those arrays for the paper's channel estimate, (7) and (8)
    link           the harvest (13), the SINR (18) and the SE (17) of an allocation
    simulation     the same quantities from random signals, as a check

Beyond the paper, `antennas` gives the three arrays for APs with several antennas, and
`coherence` the harvest of coherent beams. `checks`, `validity`, `rectifier` and `tabular` validate
and print values, and hold no equation.
"""
