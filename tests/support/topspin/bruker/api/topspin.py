"""A stand-in for TopSpin's Python 3 API, on a console in this process. It opens no socket."""

import os
from pathlib import Path

# Set by a test; a child process makes its own in the folder that the environment names.
console = None


class _Dataset:
    def __init__(self, folder):
        self._folder = folder

    def _console(self):
        if console.current() != self._folder:
            console.open(self._folder)
        return console

    def getIdentifier(self):
        return str(self._folder / "pdata" / "1")

    def getPar(self, name):
        text = self._console().get(name.removeprefix("status "), name.startswith("status "))
        try:
            return float(text) if "." in text else int(text)
        except ValueError:
            return text or None

    def setPar(self, name, value):
        self._console().put(name, value)

    def launch(self, command, wait=True):
        self._console().run(command)


class Topspin:
    def __init__(self, url=None):
        global console
        if console is None and "STAND_IN_HOME" in os.environ:
            from tests.support.faulty_console import FaultyConsole

            console = FaultyConsole(Path(os.environ["STAND_IN_HOME"]))

    def getVersion(self):
        if console is None:
            raise RuntimeError("connection refused")
        return "4.4.0"

    def getInstallationDirectory(self):
        return str(console.home)

    def getDataProvider(self):
        return self

    def getDisplay(self):
        return self

    def show(self, dataset, newWindow=False):
        dataset.getPar("NS")

    def getCurrentDataset(self):
        return _Dataset(console.current())

    def getNMRData(self, path):
        return _Dataset(Path(path).parents[1]) if (Path(path) / "proc").is_file() else None
