"""For processes that nbkit starts itself."""

import sys


def skip_slow_imports() -> None:
    """Keep jsonschema from loading an optional format checker that takes seconds and that nothing uses."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
