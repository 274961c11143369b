"""A TDS2024 with its RS-232 module."""

import numpy as np

from tests.support.serial_device import SerialDevice


class TektronixScope(SerialDevice):
    """Shows ``codes`` on CH1, at 1 GS/s. ``triggers`` says whether an armed scope ever fires."""

    def __init__(self, codes, ending=b"\n", point_format="Y", triggers=True, echo=False, spoil=bytes, **line):
        super().__init__(**line)
        self.codes, self.ending, self.point_format = np.asarray(codes, np.int8), ending, point_format
        self.triggers, self.echo, self.spoil = triggers, echo, spoil
        self.settings = {"HEADER": "OFF", "ACQUIRE:STOPAFTER": "RUNSTOP", "ACQUIRE:STATE": "1", "DATA:SOURCE": "CH2"}
        self.shots, self._typed, self._events = 0, b"", 0

    def receive(self, byte):
        echo = bytes([byte]) * self.echo
        if byte not in b"\r\n":
            self._typed += bytes([byte])
            return echo
        (name, _, value), self._typed = self._typed.decode().upper().partition(" "), b""
        if not name.endswith("?"):
            self.settings[name] = {"RUN": "1", "STOP": "0"}.get(value, value)
            return echo
        reply = self._answer(name[:-1])
        if reply is None:
            self._events |= 4
            return echo
        header = f":{name[:-1]} " if self.settings["HEADER"] == "ON" and name[0] != "*" else ""
        return echo + header.replace("WFMPRE ", "WFMPRE:").encode() + reply + self.ending

    def _answer(self, name):
        displayed = self.settings["DATA:SOURCE"] == "CH1"
        if name == "CURVE":
            binary = (self.settings.get("DATA:ENCDG"), self.settings.get("DATA:WIDTH")) == ("RIBINARY", "1")
            return self.spoil(b"#42500" + self.codes.tobytes()) if displayed and binary else None
        if name == "WFMPRE":
            record = (
                f';NR_PT 2500;WFID "Ch1, DC, 1.0E-1 V/div; 2500 points, Sample mode";PT_FMT {self.point_format}'
                ';XINCR 1.0E-9;PT_OFF 10;XZERO -2.5E-7;XUNIT "s";YMULT 4.0E-3;YZERO 5.0E-1;YOFF 2.5E1;YUNIT "Volts"'
            )
            return ("BYT_NR 1;BIT_NR 8;ENCDG BIN;BN_FMT RI;BYT_OR MSB" + record * displayed).encode()
        reply = {
            "*IDN": "TEKTRONIX,TDS 2024,0,CF:91.1CT FV:v4.12 TDS2CM:CMV:v1.04",
            "*ESR": str(self._events),
            **self.settings,
        }.get(name)
        if (name, reply, self.settings["ACQUIRE:STOPAFTER"]) == ("ACQUIRE:STATE", "1", "SEQUENCE") and self.triggers:
            self.settings[name], self.shots = "0", self.shots + 1
        return reply and reply.encode()
