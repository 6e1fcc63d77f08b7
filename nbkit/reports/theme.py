"""The templates of reports: nbkit's own, each of which a user's file of the same name replaces."""

import io
import zipfile
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

import jinja2

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.reports.pictures import file_uri, is_picture

OWN_TEMPLATES = Path("templates", "report")  # in the current folder
_JINJA = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)


class Theme:
    """The logo, styles and layouts. It holds the files' content, so that it can be sent to another machine."""

    def __init__(self, folder: Path | None = None) -> None:
        """Read nbkit's templates, and over them those in a user's folder. A bad one raises InputError."""
        standard_folder = bundled("templates") / "report"
        if folder and not folder.is_dir():
            raise InputError(
                f"--templates '{folder}' is not a folder. Make it, with edited copies from '{standard_folder}'."
            )
        folder = folder or OWN_TEMPLATES
        standard = _read_files(standard_folder)
        own = _read_files(folder) if folder.is_dir() else {}
        if any(_is_logo(name) for name in own):  # it may be of another type than ours, and so have another name
            standard = {name: content for name, content in standard.items() if not _is_logo(name)}
        _check_names(folder, list(own), list(standard))
        self.files = standard | own
        self.logo = next(name for name in self.files if _is_logo(name))
        _check_contents(folder, self.files)

    @property
    def logo_uri(self) -> str:
        return file_uri(self.logo, self.files[self.logo])

    def page(self, name: str, **values: object) -> str:
        """An HTML template, filled with these values and with the `style` and the `logo`."""
        style = self.files["report.css"].decode("utf-8-sig")
        return _compiled(self.files[name]).render(values, style=style, logo=self.logo_uri)


@lru_cache(maxsize=8)
def _compiled(source: bytes) -> jinja2.Template:
    return _JINJA.from_string(source.decode("utf-8-sig"))


def _read_files(folder: Path) -> dict[str, bytes]:
    """A folder's files by name, without the hidden ones and Word's lock files."""
    files = {}
    for path in sorted(folder.iterdir()):
        if path.is_file() and not path.name.startswith((".", "~")):
            files[path.name] = path.read_bytes()
    return files


def _is_logo(name: str) -> bool:
    return Path(name).stem.lower() == "logo" and is_picture(name)


def _check_names(folder: Path, own: list[str], standard: list[str]) -> None:
    """Refuse a name that is nearly that of a template. Other files, such as fonts, are welcome."""
    for name in own:
        if name in standard or _is_logo(name):
            continue
        similar = get_close_matches(name, standard, n=1, cutoff=0.75)
        if similar:
            raise InputError(f"'{folder / name}' replaces no template. Did you mean '{similar[0]}'?")


def _check_contents(folder: Path, files: dict[str, bytes]) -> None:
    if not zipfile.is_zipfile(io.BytesIO(files["reference.docx"])):
        raise InputError(f"'{folder / 'reference.docx'}' is not a Word document. Save it from Word as .docx.")
    for name in "report.html", "index.html", "report.css":
        try:
            text = files[name].decode()
            if name.endswith(".html"):
                _JINJA.parse(text)
        except (UnicodeDecodeError, jinja2.TemplateSyntaxError) as error:
            raise InputError(f"'{folder / name}' cannot be read ({error}). Mend it and save it as UTF-8.") from None
