"""How often the loop passes on random hidden hardware, and whether the tests' independent model agrees."""

import json
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from spectro_coop import loop
from tests.support import spin_model
from tests.support.designs import hardware_toml, profile_file

QUALITY, PHASE_DEG = 0.997, 1.5
_RANGES = {"gain": (0.9, 1.05), "time_constant_s": (0, 3e-6), "detuning_hz": (-40e3, 40e3), "extra_delay_s": (0, 1e-6)}
# Amplifiers, which the fit lacks: saturation in Hz, and the phase added at 10 kHz in degrees.
_AMPLIFIERS = ((12e3, 0.0), (20e3, 5.0), (14e3, -15.0), (11e3, 30.0), (1e6, 40.0), (10e3, -8.0))


def outcome(seed: int, amplifier: tuple[float, float] | None = None) -> tuple[bool, int, float, float]:
    """Whether the loop passed, in how many rounds, and the true quality and phase error of its pair."""
    logging.disable(logging.WARNING)
    generator = np.random.default_rng(seed)
    hardware = {name: generator.uniform(*ends) for name, ends in _RANGES.items()}
    text = hardware_toml(**hardware)
    if amplifier:
        text += f'[amplifier]\nsaturation = "{amplifier[0]} Hz"\nphase_shift = "{amplifier[1]} deg"\n'
    # An amplifier's faults show only where the amplitude changes.
    edges = "5us" if amplifier and seed % 2 else None
    with tempfile.TemporaryDirectory() as folder:
        options = {"quality": QUALITY, "max_phase_error": f"{PHASE_DEG}deg", "soft_edges": edges, "workers": 1}
        result = loop(out=Path(folder, "loop"), truth=profile_file(Path(folder), text), seed=seed, **options)
        made = json.loads(Path(folder, "loop", "design", "design.json").read_text())
    fields = [spin_model.field_of(pulse) for pulse in made["pulses"]]
    if amplifier:
        fields = [spin_model.amplified(field, *amplifier) for field in fields]
    # The independent model would crawl through a probe of a few nanoseconds, which changes nothing.
    hardware["time_constant_s"] *= hardware["time_constant_s"] > 5e-9
    grid = np.linspace(-35e3, 35e3, 701), np.linspace(0.95, 1.05, 11)
    signal = spin_model.pair_signal(*fields, made["step_s"], made["delta_s"], *grid, **hardware)
    return result.passed, len(result.rounds), float(signal.real.mean()), float(np.abs(np.angle(signal, deg=True)).max())


def _summary(label: str, outcomes: list[tuple[bool, int, float, float]]) -> dict[str, float]:
    passes = [found for found in outcomes if found[0]]
    return {
        f"{label}: passes of {len(outcomes)}": len(passes),
        f"{label}: most rounds to a pass": max((found[1] for found in passes), default=0),
        f"{label}: passes that the independent model denies": sum(q < QUALITY or d > PHASE_DEG for *_, q, d in passes),
        f"{label}: least true quality of a pass": min((found[2] for found in passes), default=np.nan),
        f"{label}: largest true phase error of a pass (deg)": max((found[3] for found in passes), default=np.nan),
    }


def measure() -> dict[str, float]:
    with ProcessPoolExecutor() as pool:
        modelled = list(pool.map(outcome, range(20)))
        lacking = list(pool.map(outcome, range(20, 20 + len(_AMPLIFIERS)), _AMPLIFIERS))
    return _summary("random hardware", modelled) | _summary("with an amplifier fault", lacking)
