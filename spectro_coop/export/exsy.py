"""EXSY: the NOESY sequence under its own name, with a mixing time for chemical exchange."""

from spectro_coop.export import noesy
from spectro_coop.export.plan import Plan, Request

_MIXING_S = 0.2


def plan(request: Request) -> Plan:
    return noesy.plan(request, "EXSY", _MIXING_S)
