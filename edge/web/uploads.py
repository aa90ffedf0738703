"""Files that people send to the page, and the scratch folders that hold them for a while."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path

from flask import request

from edge.errors import FieldError, InputError

LARGEST_UPLOAD_BYTES = 25_000_000  # for all the files of one form together
LARGEST_UPLOAD = f"{LARGEST_UPLOAD_BYTES // 10**6} MB"
LARGEST_BODY_BYTES = LARGEST_UPLOAD_BYTES + 100_000  # with the form around them
# A scratch folder may share its disk with a recorder. A replay takes up to about ten times its file.
_LEAST_FREE_BYTES = 200_000_000
_ROOM_FOR_EACH_BYTE = 20
_MOST_FILES = 50


class Scratch:
    """A folder that goes when nothing refers to it any more, or when the page stops."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="cpms-web-"))
        self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def saved(field: str, scratch: Scratch) -> list[Path]:
    """The files of one field, by their names within the folder. Messages then call each as the person does."""
    sent = [each for each in request.files.getlist(field) if each.filename]
    if len(sent) > _MOST_FILES:
        raise FieldError(field, f"Send at most {_MOST_FILES} files at a time.")
    needed = _LEAST_FREE_BYTES + _ROOM_FOR_EACH_BYTE * (request.content_length or 0)
    if sent and shutil.disk_usage(scratch.path).free < needed:
        raise InputError(
            "This computer has too little free space to take that file. Remove a trial, or send less."
        )
    names = []
    for file in sent:
        name = (
            re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", file.filename or "")[-1])[-60:].lstrip(". ")
            or "file"
        )
        if (scratch.path / name).exists():
            raise FieldError(
                field,
                "Two of the files are named {name}. Send each once, under a name of its own.",
                name=name,
            )
        file.save(scratch.path / name)
        names.append(Path(name))
    return names


def one_saved(field: str, scratch: Scratch) -> Path:
    if len(names := saved(field, scratch)) != 1:
        raise FieldError(field, "Choose one file.")
    return names[0]
