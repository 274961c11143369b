"""One long-lived JVM that runs macros as TopSpin does, and expressions as another macro would. Jython 2.7."""
# ruff: noqa: PTH119, PTH123, RUF005

import os.path
import sys
import traceback

import __builtin__
import java.lang
import TopCmds

sys.dont_write_bytecode = True
PATH = sys.path[:]


def run(home, scripts, kind, arguments):
    java.lang.System.setProperty("XWINNMRHOME", home)
    # In a macro the bare name Exception is Java's.
    names = dict(vars(TopCmds), __name__="__main__", Exception=java.lang.Exception)
    if kind == "xpy":
        # A script's own folder may not be on the path.
        sys.path[:], sys.argv = PATH, arguments
        with open(arguments[0], "rb") as stream:
            exec(__builtin__.compile(stream.read(), os.path.basename(arguments[0]), "exec"), names)
        return None
    sys.path[:] = PATH + [scripts]
    module, expression, names["given"] = arguments
    names[module] = __import__(module)
    return eval(expression, names)


while True:
    request = TopCmds.receive()
    try:
        TopCmds.send("returned", run(*request))
    except:  # noqa: E722 - Java's errors too
        error = sys.exc_info()[1]
        TopCmds.send("raised", getattr(error, "text", None) or traceback.format_exc().decode("latin-1"))
