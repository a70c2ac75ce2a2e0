"""Reading text in the encodings that people use, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import chardet

from sossparse._support import limits
from sossparse._support.errors import ParseError, TooLargeError

PathLike = str | os.PathLike[str]

# All syntax is ASCII, so which code page a file has can only affect comments and labels. Latin-1 stands for them all.
_ENCODINGS = ("ascii", "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(os.fspath(path), "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > limits.FILE_BYTES
            data = b"" if too_large else stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ParseError(f"{path}: cannot be read: {error.strerror}") from error
    if too_large or len(data) > limits.FILE_BYTES:
        raise TooLargeError(f"{path}: larger than the limit of {limits.FILE_BYTES // 2**20} MiB; split the model")
    return data


def read_text(path: PathLike) -> str:
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: PathLike) -> str:
    """The file's text, with every line ended by a line feed alone."""
    data = data.removeprefix(codecs.BOM_UTF8)
    found = chardet.detect(data, max_bytes=limits.FILE_BYTES, include_encodings=_ENCODINGS, no_match_encoding="latin-1")
    text = data.decode(found["encoding"] or "utf-8", errors="replace")
    if "\0" in text:
        raise ParseError(f"{path}: not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def writing(path: PathLike, binary: bool = False) -> Iterator[IO[Any]]:
    """A stream whose contents replace `path` only if the block ends without an error."""
    mode, encoding = ("b", None) if binary else ("", "utf-8")
    if Path(path).exists() and not Path(path).is_file():
        # A pipe or a device must be written to, never replaced.
        with open(path, "w" + mode, encoding=encoding) as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with open(draft, "x" + mode, encoding=encoding) as stream:
            yield stream
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        if draft.exists():
            draft.unlink()
