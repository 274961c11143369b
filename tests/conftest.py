import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

# Test processes run side by side, so each keeps to one BLAS thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from spectro_coop.cli.main import main

# As in the command itself: searching the big libraries' objects for cycles would take a tenth of the time.
gc.set_threshold(200_000)

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI must not skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data in ../shared/data are not here")
    return SHARED_DATA


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference_design(tmp_path_factory):
    """The folder of the paper's pair: 75 us, R = 0.53, on ideal hardware. Do not change it."""
    from spectro_coop.workflows.design import design

    folder = tmp_path_factory.mktemp("reference") / "design"
    design(duration="75us", slope=0.53, seed=1, out=folder)
    return folder
