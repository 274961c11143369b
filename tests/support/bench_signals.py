"""What bench instruments would see of a probe, from its circuit. No envelope equation, and none of the product."""

import numpy as np
from scipy import signal


def probe_reflection(frequencies_hz, resonance_hz, loaded_q, coupling=1.0, cable_s=0.0):
    """A series RLC behind a lossless cable of this round-trip delay. Coupling 1 is a match to 50 ohm."""
    resistance = 50 / coupling
    reactance = loaded_q * (resistance + 50) * (frequencies_hz / resonance_hz - resonance_hz / frequencies_hz)
    impedance = resistance + 1j * reactance
    return (impedance - 50) / (impedance + 50) * np.exp(-2j * np.pi * frequencies_hz * cable_s)


def touchstone(frequencies_hz, reflection):
    rows = (f"{hz:.1f} {s.real:.9f} {s.imag:.9f}\n" for hz, s in zip(frequencies_hz, reflection, strict=True))
    return "# Hz S RI R 50\n" + "".join(rows)


def pick_up(field, step_s, carrier_hz, resonators, start_s, record_s, rate_hz=1e9):
    """Times and volts of a modulated carrier behind resonators, each (time constant, resonance minus carrier).

    ``field`` is the laboratory's envelope: a phase that rises with time is a frequency above the carrier.
    """
    times_s = np.arange(round(record_s * rate_hz)) / rate_hz
    steps = np.floor((times_s - start_s) / step_s + 1e-9).astype(int)
    playing = (steps >= 0) & (steps < len(field))
    envelope = np.where(playing, np.asarray(field)[steps % len(field)], 0)
    volts = (envelope * np.exp(2j * np.pi * carrier_hz * times_s + 0.7j)).real
    for time_constant_s, detuning_hz in resonators:
        resonance_hz = carrier_hz + detuning_hz
        peak = signal.iirpeak(resonance_hz, np.pi * resonance_hz * time_constant_s, fs=rate_hz)
        volts = signal.lfilter(*peak, volts)
    return times_s, volts


def digitised(volts, noise=0.02, seed=0):
    """Noise as a share of the peak, an offset, and eight bits."""
    peak = np.abs(volts).max()
    noisy = volts + peak * (0.05 + noise * np.random.default_rng(seed).standard_normal(len(volts)))
    return np.round(noisy / peak * 100) * peak / 100


def wandering_field(steps=60, seed=1):
    """Constant amplitude and a random walk in phase, much like a designed pulse."""
    return np.exp(1j * np.cumsum(np.random.default_rng(seed).normal(0, 0.6, steps)))


def bruker_shape(field):
    """On a Bruker console, a file's phase that falls with time irradiates above the carrier."""
    points = "".join(f"{100 * abs(value):.4f}, {-np.angle(value, deg=True) % 360:.4f}\n" for value in field)
    return f"##NPOINTS= {len(field)}\n##XYPOINTS= (XY..XY)\n{points}##END=\n"


def trace_csv(times_s, volts):
    return "TIME,CH1\n" + "".join(f"{t:.9e},{v:.5g}\n" for t, v in zip(times_s.tolist(), volts.tolist(), strict=True))
