"""Networks, site plans and results in files. docs/files.md describes the formats."""

from .loaders import load_network, load_networks, load_site_plan, save_network, save_networks
from .results import save_result
