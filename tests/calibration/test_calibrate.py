"""``calibrate`` on tables from the independent model, and on acquired data."""

import json
import tomllib

import numpy as np
import pytest

from spectro_coop import acquire, calibrate, design, export_design, load_profile
from tests.support import spin_model
from tests.support.designs import designed, hardware_toml, profile_file, signal

TRUTH = {"gain": 0.94, "time_constant_s": 2e-6, "detuning_hz": 30e3, "extra_delay_s": 0.4e-6}
OFFSETS_HZ = np.linspace(-35e3, 35e3, 29)


def document_of(folder):
    return json.loads((folder / "design.json").read_text())


def table_of(path, values, noise=0.005, seed=0, offsets_hz=OFFSETS_HZ, amplitudes=True):
    generator = np.random.default_rng(seed)
    values = values + noise * (generator.normal(size=len(values)) + 1j * generator.normal(size=len(values)))
    columns = {"offset_hz": offsets_hz, "phase_error_deg": np.angle(values, deg=True)}
    columns |= {"amplitude": np.abs(values)} if amplitudes else {}
    np.savetxt(path, np.column_stack(list(columns.values())), "%.6f", ",", header=",".join(columns), comments="")
    return path


def deviations(document, truth):
    found = document["parameters"]
    return {name: (found[name]["value"] - value) / found[name]["error"] for name, value in truth.items()}


@pytest.fixture(scope="module")
def true_signal(reference_design):
    return signal(document_of(reference_design), 29, **TRUTH)


def test_stated_errors_hold_at_half_a_percent_of_noise(reference_design, true_signal, tmp_path):
    tables = [table_of(tmp_path / f"{seed}.csv", true_signal, seed=seed) for seed in range(5)]
    documents = [calibrate(table, design=reference_design).document() for table in tables]
    sigmas = np.array([list(deviations(document, TRUTH | {"rf_spread": 0.05}).values()) for document in documents])
    assert np.abs(sigmas).max() < 3
    assert 0.6 < np.sqrt(np.mean(sigmas**2)) < 1.4
    assert all(document["explained"] and not TRUTH.keys() & document["undetermined"] for document in documents)
    # Errors as large as the faults themselves would also cover the truth.
    for name, fault in (TRUTH | {"gain": 0.06}).items():
        assert np.median([document["parameters"][name]["error"] for document in documents]) < fault / 10


def test_command_writes_a_commented_profile_and_a_picture(cli, true_signal, reference_design, tmp_path):
    old, table = profile_file(tmp_path), table_of(tmp_path / "phases.csv", true_signal)
    before, arguments = old.read_bytes(), ("calibrate", table, "--design", reference_design, "--profile", old)
    run = cli(*arguments, "--out", tmp_path / "new.toml", "--json")
    text = (tmp_path / "new.toml").read_text()
    assert (run.status, old.read_bytes()) == (0, before)
    assert "# the one in room 2" in text
    assert all("phases.csv" in line for line in text.split("\n") if line.startswith(("gain", "detuning")))
    assert tomllib.loads(text)["rf"]["hard_power"] == "100 W"
    chain = load_profile(tmp_path / "new.toml").chain
    written = chain.gain, chain.probe.time_constant_s, chain.probe.detuning_hz, chain.extra_delay_s
    np.testing.assert_allclose(written, [run.json["parameters"][name]["value"] for name in TRUTH], rtol=1e-3)
    assert (tmp_path / "new.png").read_bytes().startswith(b"\x89PNG")
    again = cli(*arguments, "--out", tmp_path / "new.toml")
    assert (again.status, "already exists" in again.err) == (2, True)


def test_undetermined_parameters_keep_their_old_values(cli, reference_design, tmp_path):
    offsets_hz = np.linspace(-2e3, 2e3, 7)
    hardware = {"gain": 0.98, "time_constant_s": 1e-6}
    values = spin_model.design_signal(document_of(reference_design), offsets_hz, [0.95, 1, 1.05], **hardware)
    table = table_of(tmp_path / "few.csv", values, 0.01, offsets_hz=offsets_hz, amplitudes=False)
    old = profile_file(tmp_path, hardware_toml(**hardware))
    run = cli("calibrate", table, "--design", reference_design, "--profile", old, "--out", tmp_path / "new.toml")
    assert run.status == 0
    assert all("not determined" in line for line in run.out.split("\n") if line.startswith(("gain", "probe", "RF")))
    new = load_profile(tmp_path / "new.toml")
    assert (new.rf, new.probe.time_constant_s) == (load_profile(old).rf, 1e-6)


def test_ideal_hardware_gets_no_probe(reference_design, tmp_path):
    table = table_of(tmp_path / "ideal.csv", signal(document_of(reference_design), 29))
    result = calibrate(table, design=reference_design)
    assert "detuning_hz" in result.document()["undetermined"]
    assert result.profile.chain.ring_down_s < 7 * 0.3e-6


@pytest.mark.slow
def test_unexplained_phase_is_reported_and_cancelled_by_the_next_design(reference_design, tmp_path):
    def bump(offsets_hz):
        return np.exp(1j * np.radians(4) * np.exp(-(((offsets_hz - 8e3) / 14e3) ** 2)))

    table = table_of(tmp_path / "bump.csv", signal(document_of(reference_design), 29) * bump(OFFSETS_HZ), 0.001)
    plain = calibrate(table, design=reference_design)
    assert (plain.document()["explained"], plain.profile.correction) == (False, None)
    assert plain.document()["unexplained_phase_deg"] > 1
    corrected = calibrate(table, design=reference_design, correct_phase=True).profile
    after = signal(designed(profile=corrected, duration="90us", max_phase_error="0.5deg"), 29) * bump(OFFSETS_HZ)
    assert np.abs(np.angle(after, deg=True)).max() < 1.5


@pytest.mark.slow
def test_data_sets_are_modelled_as_they_were_run(reference_design, true_signal, tmp_path):
    export_design(reference_design, experiment="profile", offsets=29, out=tmp_path / "export")
    data = acquire(tmp_path / "export", truth="imperfect-demo", noise="0.5%", seed=2, out=tmp_path / "run").data
    alone = calibrate(data, design=reference_design).document()
    both = calibrate([data, table_of(tmp_path / "fixed.csv", true_signal)], design=reference_design).document()
    for document in (alone, both):
        assert max(map(abs, deviations(document, TRUTH | {"rf_spread": 0.05}).values())) < 3
        assert (document["explained"], document["simulated"]) == (True, True)
    assert both["parameters"]["detuning_hz"]["error"] < alone["parameters"]["detuning_hz"]["error"] / 2


@pytest.mark.slow
def test_reference_is_simulated_on_the_fitted_probe(reference_design, tmp_path):
    export_design(reference_design, increments=32, points=2048, out=tmp_path / "export")
    run = acquire(tmp_path / "export", truth="imperfect-demo", out=tmp_path / "run")
    document = calibrate(run.data, reference=run.reference, design=reference_design).document()
    assert max(map(abs, deviations(document, TRUTH).values())) < 3
    assert document["explained"] and document["residual_amplitude_rms"] < 0.005


@pytest.mark.parametrize("believed", [-1, 1])
def test_off_centre_pair_settles_the_phase_sign(tmp_path, believed):
    profile = profile_file(tmp_path, f"phase_sign = {believed}")
    made = design(profile=profile, bands=["-10kHz:30kHz"], duration="60us").design
    export_design(made, experiment="profile", offsets=9, out=tmp_path / "export")
    result = calibrate(acquire(tmp_path / "export", out=tmp_path / "run").data, design=made)
    assert (result.profile.rf.phase_sign, result.document()["phase_sign_determined"]) == (-1, True)


def test_too_few_points_are_refused(cli, reference_design, tmp_path):
    table = table_of(tmp_path / "short.csv", np.ones(3), offsets_hz=OFFSETS_HZ[:3])
    run = cli("calibrate", table, "--design", reference_design, "--out", tmp_path / "new.toml")
    assert (run.status, "needs 5 trusted points" in run.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["short.csv"]
