import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def instances():
    """The folder of public benchmark files."""
    folder = os.environ.get("MINMAXROUTE_INSTANCES")
    if not folder:
        pytest.skip("set MINMAXROUTE_INSTANCES to the folder of public instances")
    return Path(folder)
