import json
import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data_folder():
    if "SMKL_DATA" not in os.environ:
        pytest.skip("needs the UCI files: set SMKL_DATA to their folder")
    return Path(os.environ["SMKL_DATA"])


@pytest.fixture(scope="session")
def expected(data_folder):
    if not (data_folder / "expected.json").exists():
        pytest.skip("needs the reference values: put expected.json in SMKL_DATA")
    return json.loads((data_folder / "expected.json").read_text())
