"""``python -m spectro_coop``: the command line, for callers that know only the interpreter."""

from spectro_coop.cli.main import console_script

if __name__ == "__main__":
    raise SystemExit(console_script())
