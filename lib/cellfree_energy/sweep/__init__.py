"""Many networks: the cases, the sweep with its workers and cache, and statistics."""

from .cases import Case, SweepError, grid
from .sweep import sweep
