"""One loop as a user starts it: a fresh process, from the ideal profile to the report."""

import json
import subprocess
import sys
import tempfile
import time


def _command_s(*arguments: str) -> tuple[float, dict]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spectro_coop", *arguments, "--json", "--quiet", "--out", folder]
        started = time.perf_counter()
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        return time.perf_counter() - started, json.loads(done.stdout)


def measure() -> dict[str, float]:
    # The first run also compiles what is not yet cached.
    design_s = min(_command_s("design", "--duration", "75us")[0] for _ in range(2))
    loop_s, document = _command_s("loop", "--quality", "0.997", "--max-phase-error", "1.5deg", "--noise", "0.1%")
    return {
        "loop on imperfect-demo (s, under 60)": loop_s,
        "that over one design command": loop_s / design_s,
        "rounds (at most 3)": len(document["rounds"]),
    }
