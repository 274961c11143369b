import json
import shutil

import pytest

from tests.support.bruker_writer import design_response


@pytest.fixture(scope="session")
def bruker(shared_data):
    return shared_data / "bruker"


@pytest.fixture
def copy_of(bruker, tmp_path):
    """A real set that a test may damage."""

    def copy(name):
        folder = shutil.copytree(bruker / name, tmp_path / name, copy_function=shutil.copyfile)
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o700)
        return folder

    return copy


@pytest.fixture(scope="session")
def pair(reference_design):
    """The paper's pair, as the independent model takes it."""
    return json.loads((reference_design / "design.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def sound(pair):
    return design_response(pair)


@pytest.fixture(scope="session")
def faulty(pair):
    return design_response(pair, gain=0.88, extra_delay_s=1e-6)
