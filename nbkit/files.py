"""Where nbkit's own files are, and how it writes any file."""

import hashlib
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent
PARTIAL_FILES = ".*.partial"  # the pattern of what `write_together` leaves if its process is killed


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
    """A hash of the package's source, by which a kept fit or a report is known to come from other code."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def write_whole(path: Path, content: bytes | str) -> None:
    """Replace a file whole or not at all."""
    write_together({path: content.encode() if isinstance(content, str) else content})


def write_together(files: Mapping[Path, bytes], before_replacing: Callable[[], None] = lambda: None) -> None:
    """Replace several files, each of them whole, and none until the content of all is on the disk.

    Each is written under a hidden name and then renamed, so a full disk leaves the earlier files as they were.
    `before_replacing` is called between the writing and the renaming.
    """
    partial_paths = {path: path.with_name(f".{secrets.token_hex(6)}.partial") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partial_paths[path].write_bytes(content)
        before_replacing()
        for path, partial in partial_paths.items():
            partial.replace(path)
    finally:
        for partial in partial_paths.values():
            partial.unlink(missing_ok=True)


@contextmanager
def our_turn(path: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """Wait for any other process that is making the same entry of a cache. `waiting` is called now and then."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        while True:
            try:
                held.enter_context(FileLock(path.parent / "locks" / path.stem[:3], timeout=0.5))
                break
            except Timeout:
                waiting()
            except (OSError, NotImplementedError):  # this folder takes no locks
                break
        yield
