import tomllib
from pathlib import Path

import pytest

from problem_set_versions import sources


@pytest.fixture(params=sources())
def source(request):
    """The source file of each problem set."""
    return sources()[request.param]


@pytest.fixture(scope="session")
def answers():
    """For each set, edits that turn its solutions into other answers."""
    return tomllib.loads(Path(__file__).with_name("answers.toml").read_text(encoding="utf-8"))
