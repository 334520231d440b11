"""Settings for the tests, and for the kernels that nbval starts."""

import os

from hypothesis import settings

os.environ["CELLFREE_PROGRESS"] = "off"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
