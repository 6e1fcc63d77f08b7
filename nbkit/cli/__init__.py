"""The `nbkit` command. It only reads arguments and prints: the work is done by the layers above it."""

import io
import sys

from nbkit.cli import check, fit, new, run, serve, simulate  # noqa: F401  each adds its commands to `app`
from nbkit.cli.shared import app
from nbkit.errors import InputError
from nbkit.startup import skip_slow_imports

BAD_INPUT = 2  # the exit status


def main() -> None:
    skip_slow_imports()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack a letter of a site's name
    try:
        app(prog_name="nbkit")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(f"{error.filename or 'nbkit'}: {error.strerror or error}.", file=sys.stderr)
        sys.exit(BAD_INPUT)
