"""For processes that nbkit starts itself."""

import sys

# jsonschema loads this module if it is installed. It takes seconds, and checks a format that nothing here uses.
SLOW_FORMAT_CHECKER = "rfc3987_syntax"


def skip_slow_imports() -> None:
    """Keep jsonschema from loading its slow format checker. Python will not import a module that is set to None."""
    sys.modules.setdefault(SLOW_FORMAT_CHECKER, None)  # type: ignore[arg-type]
