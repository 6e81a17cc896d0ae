from pathlib import Path

import pytest


@pytest.fixture
def inputs():
    return Path(__file__).with_name("inputs")
