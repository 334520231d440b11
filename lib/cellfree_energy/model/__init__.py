"""The paper's system model. Numbers such as (13) are its equations; docs/model.md has the map.

Read in this order:

    scenario     the settings
    network      the mean gains of all links, (4) to (6)
    channel      where random gains come from, (1) to (3)
    moments      the channel estimate and its moments, (7) and (8)
coefficients the three arrays that those moments come down to
    link         the harvest (13), the SINR (18) and the SE (17) of an allocation
    simulation   the same quantities from random signals, as a check

`checks`, `validity` and `tabular` validate and print values, and hold no equation.
"""
