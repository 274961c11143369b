"""Bruker data sets written from the textbook formula. It imports no product code."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tests.support import spin_model

MODES = {"TPPI": 3, "States": 4, "States-TPPI": 5, "echo-antiecho": 6}
SCALES = np.linspace(0.95, 1.05, 11)


@dataclass(frozen=True)
class Spin:
    """A first-order multiplet. ``coupled`` false makes each of its lines a spin of its own, as a heteronucleus does."""

    offset_hz: float
    height: float = 1.0
    splittings_hz: tuple = ()
    rate: float = 12.0
    coupled: bool = True
    # Shares of other spins' t1 signals that are read on this one, by their index.
    transfers: dict = field(default_factory=dict)

    @property
    def lines_hz(self):
        lines = np.array([self.offset_hz])
        for splitting_hz in self.splittings_hz:
            lines = np.concatenate([lines - splitting_hz / 2, lines + splitting_hz / 2])
        return lines


def parameter_text(values, origin="test"):
    lines = ["##TITLE= Parameter file", f"##ORIGIN= {origin}"]
    for name, value in values.items():
        if isinstance(value, dict):
            items = [value.get(index, 0) for index in range(64)]
            lines += [f"##${name}= (0..63)", *(" ".join(map(str, items[at : at + 8])) for at in range(0, 64, 8))]
        elif value is not None:
            lines.append(f"##${name}= " + (f"<{value}>" if isinstance(value, str) else str(value)))
    return "\n".join([*lines, "##END=", ""])


def write_dataset(folder, rows, acqus, acqu2s, *, exponent=-20, floats=False, big_endian=False, padded=True):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    values = np.ascontiguousarray(rows).view(float) / 2.0**exponent
    stored = (values if floats else np.round(values)).astype((">" if big_endian else "<") + ("f8" if floats else "i4"))
    padding = -stored.shape[1] % (1024 // stored.itemsize) if padded else 0
    np.pad(stored, ((0, 0), (0, padding))).tofile(folder / "ser")
    layout = {"TD": stored.shape[1], "NC": exponent, "DTYPA": 2 * floats, "BYTORDA": int(big_endian)}
    (folder / "acqus").write_text(parameter_text(layout | acqus), encoding="utf-8")
    (folder / "acqu2s").write_text(parameter_text({"TD": len(rows)} | acqu2s), encoding="utf-8")
    return folder


def with_noise(rows, noise, seed):
    """``noise`` is the standard deviation of each real number, in units of a spin of height 1."""
    return rows + noise * np.random.default_rng(seed).standard_normal((len(rows), 2 * rows.shape[1])).view(complex)


def fids(lines_hz, rate, width_hz, points, group_delay):
    """One row for each line, with a zero- and a first-order phase that nobody has corrected."""
    times_s = (np.arange(points) - group_delay) / width_hz
    poles = 2j * np.pi * np.asarray(lines_hz)[:, None] - rate
    return np.exp(poles * (np.maximum(times_s, 0) + 0.3 / width_hz) + 1.1j) * (times_s >= 0)


def _t1_signals(spin, response, t1_s, advance_rad, mode):
    """Rows x lines."""
    lines_hz = spin.lines_hz
    turning = response(lines_hz) * np.exp(np.outer(t1_s, 2j * np.pi * lines_hz - spin.rate))
    if mode == "echo-antiecho":
        signals = np.where(np.arange(len(t1_s))[:, None] % 2, turning, turning.conj())
    else:
        signals = (turning * np.exp(-1j * advance_rad)[:, None]).real
    signals = signals * spin.height / len(lines_hz)
    return np.tile(signals.mean(axis=1, keepdims=True), len(lines_hz)) if spin.coupled else signals


def write_noesy(
    folder,
    spins,
    response=np.ones_like,
    *,
    mode="States-TPPI",
    width_hz=6000.0,
    f1_width_hz=None,
    increments=64,
    points=384,
    schedule=None,
    delay=0,
    first_delay_s=20e-6,
    pulse_s=10e-6,
    delta_s=None,
    scale=1.0,
    noise=0.0,
    seed=0,
    group_delay=67.986,
    extra=None,
    acqus=None,
    acqu2s=None,
    **storage,
):
    """``response`` gives A exp(i dphi) at offsets. ``extra`` maps the clean rows to the rows that are stored."""
    f1_width_hz = f1_width_hz or width_hz
    index = np.arange(2 * (len(schedule) if schedule else increments))
    steps = index if mode == "TPPI" else np.repeat(schedule or np.arange(increments), 2)
    increment_s = (0.5 if mode == "TPPI" else 1) / f1_width_hz
    t1_s = first_delay_s + (4 * pulse_s / np.pi if delta_s is None else delta_s) + steps * increment_s
    advance_rad = np.pi / 2 * {"TPPI": index, "States-TPPI": 2 * steps + index % 2}.get(mode, index % 2)
    signals = [_t1_signals(spin, response, t1_s, advance_rad, mode) for spin in spins]
    rows = np.zeros((len(index), points), complex)
    for spin, own in zip(spins, signals, strict=True):
        arrived = sum(share * signals[other].sum(axis=1, keepdims=True) for other, share in spin.transfers.items())
        rows += (own + arrived / own.shape[1]) @ fids(spin.lines_hz, spin.rate, width_hz, points, group_delay)
    rows = with_noise(extra(rows) if extra else rows, noise, seed) * scale
    direct = {
        "SW_h": width_hz,
        "SFO1": 150.9,
        "NUC1": "13C",
        "GRPDLY": group_delay,
        "P": {1: pulse_s * 1e6},
        "D": {delay: first_delay_s},
        "IN": {delay: increment_s},
        "FnTYPE": 2 if schedule else None,
    }
    indirect = {"FnMODE": MODES[mode], "SW_h": f1_width_hz, "SW": f1_width_hz / 150.9, "SFO1": 150.9, "NUC1": "13C"}
    folder = write_dataset(folder, rows, direct | (acqus or {}), indirect | (acqu2s or {}), **storage)
    if schedule:
        (folder / "nuslist").write_text("".join(f"{step}\n" for step in schedule), encoding="utf-8")
    return folder


def write_profile(folder, offsets_hz, response, delta_s, *, line_hz=3.0, rate=8.0, noise=0.0, seed=0, acqus=None):
    """Cosine, sine and reference rows of one line that is put at ``offsets_hz`` by moving the carrier."""
    offsets_hz, gap_s = np.asarray(offsets_hz, float), 40e-6
    turning = response(offsets_hz) * np.exp((2j * np.pi * offsets_hz - rate) * (gap_s + delta_s))
    heights = np.column_stack([turning.real, turning.imag, np.ones(len(turning))]).reshape(-1, 1)
    rows = with_noise(-heights * fids([line_hz], rate, 2000.0, 256, 67.986), noise, seed)
    direct = {"PULPROG": "coop_profile_test", "SW_h": 2000.0, "SFO1": 321.2, "GRPDLY": 67.986, "D": {0: gap_s}}
    folder = write_dataset(folder, rows, direct | (acqus or {}), {"FnMODE": 0})
    (folder / "fq1list").write_text("".join(f"{line_hz - offset}\n" for offset in offsets_hz), encoding="utf-8")
    return folder


def hard_response(pulse_s, scales=SCALES):
    field_hz = np.array([0.25j / pulse_s])
    return lambda offsets: spin_model.pair_signal(field_hz, -field_hz, pulse_s, 4 * pulse_s / np.pi, offsets, scales)


def design_response(document, **hardware):
    known = {}

    def response(offsets_hz):
        key = tuple(offsets_hz)
        if key not in known:
            known[key] = spin_model.design_signal(document, offsets_hz, SCALES, **hardware)
        return known[key]

    return response
