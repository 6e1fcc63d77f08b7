"""The templates of reports: nbkit's own, each of which a user's file of the same name replaces."""

import base64
import io
import zipfile
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.reports.notebook import PICTURE_TYPES

OWN = Path("templates", "report")  # in the current folder
_JINJA = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)


class Look:
    def __init__(self, folder: Path | None = None) -> None:
        standard = bundled("templates") / "report"
        if folder and not folder.is_dir():
            raise InputError(f"--templates '{folder}' is not a folder. Make it, with edited copies from '{standard}'.")
        self.files = _files(standard)
        folder = folder or OWN
        own = _files(folder) if folder.is_dir() else {}
        if any(map(_is_logo, own)):
            self.files = {name: content for name, content in self.files.items() if not _is_logo(name)}
        for name in own:
            if name not in self.files and not _is_logo(name) and (near := get_close_matches(name, self.files, 1, 0.75)):
                raise InputError(f"'{folder / name}' replaces no template. Did you mean '{near[0]}'?")
        self.files |= own
        self.logo = next(filter(_is_logo, self.files))
        if not zipfile.is_zipfile(io.BytesIO(self.files["reference.docx"])):
            raise InputError(f"'{folder / 'reference.docx'}' is not a Word document. Save it from Word as .docx.")
        for name in "report.html", "index.html", "report.css":
            try:
                text = self.files[name].decode()
                _JINJA.parse(text if name.endswith(".html") else "")
            except (UnicodeDecodeError, jinja2.TemplateSyntaxError) as error:
                raise InputError(f"'{folder / name}' cannot be read ({error}). Mend it and save it as UTF-8.") from None

    @property
    def logo_uri(self) -> str:
        return data_uri(PICTURE_TYPES[Path(self.logo).suffix.lower()], self.files[self.logo])

    def page(self, name: str, **values: Any) -> str:
        style = self.files["report.css"].decode("utf-8-sig")
        return _template(self.files[name]).render(values, style=style, logo=self.logo_uri)


@lru_cache(maxsize=8)
def _template(source: bytes) -> jinja2.Template:
    return _JINJA.from_string(source.decode("utf-8-sig"))


def data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _files(folder: Path) -> dict[str, bytes]:
    """Hidden files and Word's lock files are not templates."""
    return {p.name: p.read_bytes() for p in sorted(folder.iterdir()) if p.is_file() and p.name[0] not in ".~"}


def _is_logo(name: str) -> bool:
    return Path(name).stem.lower() == "logo" and Path(name).suffix.lower() in PICTURE_TYPES
