"""The `nbkit` command: argument parsing only. Each module here adds its commands to `app`."""

import io
import pkgutil
import sys
from importlib import import_module

from nbkit.cli.shared import app
from nbkit.errors import InputError
from nbkit.startup import skip_slow_imports


def main() -> None:
    skip_slow_imports()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack a letter of a site's name
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    try:
        app(prog_name="nbkit")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename or 'nbkit'}: {error.strerror or error}.", file=sys.stderr)
        sys.exit(2)
