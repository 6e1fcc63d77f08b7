"""Where nbkit's own files are, and how it writes any file."""

import hashlib
import os
import secrets
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent


def bundled(folder: str) -> Path:
    """`data`, `notebooks` or `templates`: inside the wheel, or beside the package in a checkout."""
    packed = PACKAGE / "_bundled" / folder
    return packed if packed.is_dir() else PACKAGE.parent / folder


def cache_folder(name: str) -> Path:
    """A folder for things that can be made again. NBKIT_CACHE moves it."""
    folder = Path(os.environ.get("NBKIT_CACHE") or platformdirs.user_cache_dir("nbkit")) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def code_hash() -> str:
    """Changes whenever the package's source does."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def write_whole(path: Path, content: bytes | str) -> None:
    """Replace a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
