"""Pictures, which a report holds inside itself so that it is one file."""

import base64
from pathlib import PurePath

SVG = "image/svg+xml"
# By suffix, with the sharpest first.
PICTURE_TYPES = {".svg": SVG, ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif"}


def is_picture(file_name: str) -> bool:
    return PurePath(file_name).suffix.lower() in PICTURE_TYPES


def data_uri(media_type: str, content: bytes) -> str:
    """An address for an `<img>` that is the picture itself."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def file_uri(file_name: str, content: bytes) -> str:
    """The `data_uri` of a picture whose name gives its type."""
    return data_uri(PICTURE_TYPES[PurePath(file_name).suffix.lower()], content)
