"""Settings for the tests, and for the kernels that nbval starts."""

import os
import sys
import tempfile

import pytest
from hypothesis import settings

os.environ["CELLFREE_PROGRESS"] = "off"
if "PYTEST_XDIST_WORKER" not in os.environ:  # its workers share one cache
    CACHE = tempfile.TemporaryDirectory()  # so that every test run computes what it checks
    os.environ["CELLFREE_CACHE"] = CACHE.name
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
