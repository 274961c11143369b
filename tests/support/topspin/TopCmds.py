"""TopSpin's Jython commands, each passed to the test process over standard input and output. Jython 2.7."""

import json
import sys

import jarray
import java.lang

WAIT_TILL_DONE, NO_WAIT_TILL_DONE = 1, 0


def send(*message):
    sys.stdout.write("\n@test " + json.dumps(message) + "\n")
    sys.stdout.flush()


def receive():
    line = sys.stdin.readline()
    if not line:
        java.lang.System.exit(0)
    return json.loads(line)


def _command(name):
    def call(*arguments):
        send("call", name, arguments)
        outcome, value = receive()
        if outcome == "raise":
            raise java.lang.RuntimeException(value)
        if outcome == "kill":
            raise java.lang.ThreadDeath()
        # CURDATA and INPUT_DIALOG give Java arrays.
        return jarray.array(value, java.lang.String) if isinstance(value, list) else value

    return call


COMMANDS = [
    "CURDATA",
    "RE",
    "WR",
    "GETPAR",
    "PUTPAR",
    "XCMD",
    "MSG",
    "ERRMSG",
    "CONFIRM",
    "SELECT",
    "INPUT_DIALOG",
    "SHOW_STATUS",
]
globals().update((name, _command(name)) for name in COMMANDS)
