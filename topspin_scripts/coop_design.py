"""Design a pair for the open data set, and set up the experiment in a new expno. You type zg.

With a dialog:       coop_design
Quiet:               coop_design quality=0.997 experiment=noesy
From another macro:  coop_design.run(duration="75us")["data"]

Jython 2.5.
"""

import os.path
import sys

FIELDS = (
    ("profile", "Profile", "", "a TOML file; empty: P1 and PLW1 give the field"),
    ("bandwidth", "Bandwidth", "", "such as 40kHz or 200ppm; empty: SW"),
    ("quality", "Quality", "", "such as 0.997"),
    ("duration", "or duration", "", "such as 75us"),
    ("experiment", "Experiment", "noesy", "noesy, exsy or profile"),
    ("mixing_time", "Mixing time", "", "such as 300ms"),
    ("decouple", "Decouple", "no", "yes: WALTZ-16 with PCPD2 and PLW12"),
)


def run(**options):
    import coop_bridge

    return coop_bridge.call("design", options)


if __name__ == "__main__":
    sys.path.append(os.path.dirname(sys.argv[0]))
    import coop_bridge

    coop_bridge.main("design", "Nucleus, band, P1 and PLW1 come from the open data set.", FIELDS, sys.argv[1:])
