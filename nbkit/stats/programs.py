"""Compiled models, kept in the process and on the disk, so that a computer compiles each of them once."""

import hashlib
import json
import os
import shutil
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path

import numpy as np

from nbkit import files
from nbkit.stats.machine_code import Program, Source
from nbkit.stats.model import Model, code_version, fingerprint

COMPILING_ONCE = "Compiling this model, which a computer does only once"
COMPILING = "Compiling the model"
WAITING = "Waiting for another process, which is compiling this model once for all"
KEPT_IN_PROCESS = 24
KEPT_ON_DISK = 60  # of one or two megabytes each
SOURCE_FILE, ABOUT_FILE = "model.py", "about.json"

type Tell = Callable[[str], None]

_in_process: dict[Hashable, Program] = {}  # the one used longest ago comes first
_lock = threading.Lock()  # PyTensor compiles one model at a time


def program_for(model: Model, tell: Tell) -> Program:
    """`tell` is given a sentence for each wait."""
    arrays = {name: np.asarray(values) for name, values in model.inputs.items()}
    kinds = {name: f"{each.dtype} {each.ndim if model.any_shape else each.shape}" for name, each in arrays.items()}
    form = fingerprint([model.fixed, kinds, model.any_shape])
    key = (model.build, form)
    with _lock:
        program = _in_process.pop(key, None)
        if program is None:
            folder = _folder_for(model, form)
            program = _read_or_compile(model, folder, tell) if folder else _compile(model, None, tell)
        _in_process[key] = program
        if len(_in_process) > KEPT_IN_PROCESS:
            del _in_process[next(iter(_in_process))]
        return program


def _folder_for(model: Model, form: str) -> Path | None:
    """None for a model that is not to be kept, or where there is no folder to write in or source to hash."""
    # Someone else's model may call code that no hash covers, so it is kept only where its author asks.
    is_ours = getattr(model.build, "__module__", "").startswith("nbkit.")
    if not (is_ours or model.any_shape) or os.environ.get("NBKIT_NO_CACHE"):
        return None
    try:
        return files.cache_folder("models") / fingerprint([code_version(model.build), files.code_hash(), form])[:20]
    except OSError:
        return None


def _read_or_compile(model: Model, folder: Path, tell: Tell) -> Program:
    # A reader takes its turn too, since Numba reads several files and a writer may be replacing them.
    with files.our_turn(folder, waiting=lambda: tell(WAITING)):
        program = _read(folder)
        if program:
            return program
        _drop_oldest(folder.parent)
        shutil.rmtree(folder, ignore_errors=True)
        try:
            return _compile(model, folder, tell)
        except OSError:  # a full disk costs the next fit its speed, and not this one its answer
            return _compile(model, None, tell)


def _compile(model: Model, folder: Path | None, tell: Tell) -> Program:
    tell(COMPILING_ONCE if folder else COMPILING)
    from nbkit.stats.translate import translate

    source, functions = translate(model)
    if folder is None:
        return Program(source, functions)
    files.write_whole(folder / SOURCE_FILE, source.text)
    program = Program(source, functions, folder / SOURCE_FILE)
    about = {"dtypes": source.dtypes, "names": source.names}
    files.write_whole(folder / ABOUT_FILE, json.dumps([about, _checksum(folder, about)]))
    return program


def _read(folder: Path) -> Program | None:
    """The program that is kept there. None if it is absent, unfinished, damaged or made for another processor."""
    try:
        about, checksum = json.loads((folder / ABOUT_FILE).read_bytes())
        if checksum != _checksum(folder, about):
            return None
        file = folder / SOURCE_FILE
        program = Program(Source(file.read_text(encoding="utf-8"), **about), {}, file)
    except Exception:  # where Numba finds no machine code, it fails for want of the model's functions
        return None
    with suppress(OSError):
        os.utime(folder / ABOUT_FILE)  # marks it as lately used
    return program


def _checksum(folder: Path, about: object) -> str:
    """Damaged machine code could crash the process, or give a wrong figure."""
    digest = hashlib.sha256(json.dumps(about).encode())
    for path in [folder / SOURCE_FILE, *sorted(folder.rglob("*.nb[ci]"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _drop_oldest(parent: Path) -> None:
    with suppress(OSError):  # another process may be dropping them too
        by_last_use = sorted(parent.glob(f"*/{ABOUT_FILE}"), key=lambda path: path.stat().st_mtime, reverse=True)
        for path in by_last_use[KEPT_ON_DISK:]:
            shutil.rmtree(path.parent)
