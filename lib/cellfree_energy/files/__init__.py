"""Networks, site plans and results in files. docs/files.md describes the formats."""

from .loaders import (
    SITE_PLANS,
    load_network,
    load_networks,
    load_site_plan,
    save_network,
    save_networks,
)
from .paths import FilePath, file_type
from .results import RESULTS, result_bytes, save_result
from .variables import FORMAT, NAMES, REQUIRED
