import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def outside_data():
    """The folder of other people's data, which the repository does not carry."""
    folder = Path(os.environ.get("CLIMFISH_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the published tables are absent: set CLIMFISH_DATA to their folder")
    return folder
