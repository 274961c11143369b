"""A BVT3000 temperature unit."""

import re

from tests.support.serial_device import SerialDevice


class TemperatureUnit(SerialDevice):
    """Each reading takes the next of ``temperatures``, and the last one stays. ``values`` replace other replies."""

    def __init__(self, temperatures=("298.0",), values=None, echo=False, spoil=bytes, **line):
        super().__init__(**line)
        self.temperatures, self.echo, self.spoil = list(temperatures), echo, spoil
        self.values = {"II": ">9020", "SP": " 298.0", "IS": ">0001", "SW": ">0000", "AF": ">0100", **(values or {})}

    def receive(self, byte):
        echo = bytes([byte]) * self.echo
        asked = re.search(rb"\x040000([A-Z]{2})\x05\Z", self.received[-8:])
        if not asked:
            return echo
        name = asked[1].decode()
        value = self.values.get(name)
        if name == "PV":
            value = f"{self.temperatures.pop(0) if len(self.temperatures) > 1 else self.temperatures[0]:>6}"
        if value is None:
            return echo + f"\x02{name}\x04".encode()
        body, checksum = f"{name}{value}\x03".encode(), 0
        for item in body:
            checksum ^= item
        return echo + self.spoil(b"\x02" + body + bytes([checksum]))
