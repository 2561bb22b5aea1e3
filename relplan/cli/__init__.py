"""The command line. It reads flags and reports; the work is done by the function of the same name in `relplan`."""

from relplan.cli.commands import app


def main() -> None:
    app(prog_name="relplan")
