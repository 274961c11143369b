"""What the macros ask for, without the bridge."""

import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectro_coop.errors import InputError
from spectro_coop.spectrometer.bridge import Channel
from spectro_coop.workflows.design_file import load_design
from spectro_coop.workflows.macro_jobs import run_job
from tests.support.faulty_console import FaultyConsole


def test_design_reads_the_hard_pulse_and_verify_finds_design_and_reference(tmp_path):
    console = FaultyConsole(tmp_path, experiment="noesy")
    for name, value in {"SWH": "20000", "P 1": "50", "PLW 1": "25"}.items():
        console.put(name, value)
    made = run_job("design", console, ["duration=100us", "increments=8", "read_pulse=hard", "out=mon", "essai"])
    design = load_design(console.template.parent / "mon essai")
    assert design.pair.first.peak_hz == pytest.approx(5e3) and design.bands[0].low_hz == -10e3
    assert float(console.get("SPW 23")) == pytest.approx(25, rel=1e-4)
    with pytest.raises(InputError, match="type zg first"):
        run_job("verify", console, [])
    for key in ("reference", "data"):
        console.open(Path(made[key]))
        console.run("zg")
    summary = run_job("verify", console, [f"out={tmp_path / 'report'}"])["summary"]
    assert f"Reference: {made['reference']}" in summary


def test_a_shipped_profile_gets_the_data_sets_watts(console):
    console.put("PLW 1", "60")
    run_job("design", console, ["profile=reference", "duration=30us", "experiment=profile"])
    assert float(console.get("PLW 1")) == 60 >= float(console.get("SPW 23")) > 59


@pytest.mark.parametrize(
    ("job", "word", "message"),
    [
        ("desing", "quiet", "did you mean 'design'"),
        ("design", "qualty=0.9", "did you mean 'quality'"),
        ("design", "0.99", "expected name=value"),
        ("design", "profile=cryoprobe-15n", "is for 15N"),
        ("loop", "yes=perhaps", "yes or no"),
    ],
)
def test_bad_options(console, job, word, message):
    with pytest.raises(InputError, match=message):
        run_job(job, console, [word])


@given(st.lists(st.text(), min_size=1))
def test_any_text_crosses_the_bridge_among_stray_lines(fields):
    wire = io.BytesIO()
    Channel(io.BytesIO(), wire, lambda: None).send(*fields)
    incoming = io.BytesIO(b"stray \xff\n@coop1\n" + wire.getvalue().replace(b"\n", b"\r\n"))
    assert Channel(incoming, wire, lambda: None).receive() == fields
