"""Where the shipped profiles and TopSpin scripts are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["hardware_profiles", "topspin_scripts"]) -> Path:
    """The wheel carries these folders inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name
