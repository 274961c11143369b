"""Verify the open data set against its design.

With a dialog:       coop_verify
Quiet:               coop_verify reference=12 (or just: quiet)
From another macro:  coop_verify.run()["verdict"]

Jython 2.5.
"""

import os.path
import sys

FIELDS = (
    ("design", "Design", "", "folder; empty: the one that these macros set up"),
    ("reference", "Reference", "", "expno or folder; empty: the matching one, if any"),
)


def run(**options):
    import coop_bridge

    return coop_bridge.call("verify", options)


if __name__ == "__main__":
    sys.path.append(os.path.dirname(sys.argv[0]))
    import coop_bridge

    coop_bridge.main("verify", "Verify the open data set.", FIELDS, sys.argv[1:])
