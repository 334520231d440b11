"""What judges the paper's claims: a rule for each, and its verdict over all readings."""

from .rules import (
    CLAIMS,
    FAILS,
    HOLDS,
    IN_PART,
    Claim,
    Judgement,
    NoData,
    Tables,
    listed,
    markdown_table,
    select,
)
from .verdicts import claims_table
