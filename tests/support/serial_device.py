"""An instrument at the far end of a pseudo-terminal, so that drivers are tested through real pyserial."""

import os
import select
import threading
import time

import pytest


class SerialDevice:
    """A context manager with a ``port``. Subclasses turn each received byte into a reply with ``receive``.

    ``piece`` splits replies, as USB does. From the moment that the bytes ``fail_at`` arrive, the device does as
    ``failure`` says: "silence", "unplug", or "babble" without end.
    """

    def __init__(self, greeting=b"", piece=4096, fail_at=None, failure="silence"):
        self.greeting, self.piece, self.fail_at, self.failure = greeting, piece, fail_at, failure
        self.received = bytearray()
        self._stopping = threading.Event()

    def receive(self, byte):
        raise NotImplementedError

    def __enter__(self):
        tty = pytest.importorskip("tty", reason="needs pseudo-terminals", exc_type=ImportError)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        os.close(self._slave)

    def _send(self, data):
        while data and not self._stopping.is_set():
            if select.select([], [self._master], [], 0.02)[1]:
                data = data[os.write(self._master, data[: self.piece]) :]
                time.sleep(0.001 if data else 0)

    def _serve(self):
        try:
            while True:
                if not select.select([self._master], [], [], 0.02)[0]:
                    if self._stopping.is_set():
                        return
                    continue
                reply, self.greeting = self.greeting, b""
                for byte in os.read(self._master, 4096):
                    self.received.append(byte)
                    if self.fail_at is not None and self.fail_at in self.received:
                        return self._fail()
                    reply += self.receive(byte)
                self._send(reply)
        finally:
            os.close(self._master)

    def _fail(self):
        while self.failure != "unplug" and not self._stopping.wait(0.005):
            if self.failure == "babble":
                self._send(b"$GPGSV,3,1,11\r\n")


def once(change):
    """A fault for ``spoil`` that strikes only the first reply."""
    changes = [change]
    return lambda reply: changes.pop()(reply) if changes else reply
