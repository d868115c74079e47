"""A file of data, perhaps compressed, that is read piece by piece so that it need not fit in memory."""

import bz2
import codecs
import functools
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from hpc_lif.errors import InputError
from hpc_lif.inputs.text import encoding_of

MAX_BYTES = 8 << 30
MAX_LINE = 16 << 20

_PIECE = 1 << 16
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ\0": lzma.open}
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Whatever a damaged file makes a library raise becomes a message that names the file."""
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: it is damaged or cut short: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    except (ValueError, KeyError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_file():
            raise InputError("it is a folder" if path.is_dir() else "it is not an ordinary file")
        with path.open("rb") as file:
            start = re.sub(rb"^BZh\d", b"BZh9", file.read(8))
        self._opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), open)
        with self.open() as file:
            self.start = file.read(512)
            size = len(self.start) if self._opener is not open else path.stat().st_size
            while self._opener is not open and size <= MAX_BYTES and (piece := file.read(1 << 20)):
                size += len(piece)
        if size > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES >> 30} GiB")

    def open(self) -> IO[bytes]:
        return self._opener(self.path, "rb")

    @functools.cached_property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        with self._open_text() as file:
            return _plain(file.read(_PIECE))

    def pieces(self) -> Iterator[str]:
        """The text, with plain line ends and spaces."""
        with self._open_text() as file:
            while piece := file.read(_PIECE):
                yield _plain(piece)

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Lines, some thousands at a time, with the number of the first."""
        number = 1
        with self._open_text() as file:
            while piece := file.read(_PIECE):
                if len(rest := file.readline(MAX_LINE)) == MAX_LINE:
                    raise InputError(f"it has a line beyond the limit of {MAX_LINE >> 20} MiB")
                lines = _plain(piece + rest).removesuffix("\n").split("\n")
                yield number, lines
                number += len(lines)

    def lines(self) -> Iterator[tuple[int, str]]:
        for first, lines in self.blocks():
            yield from enumerate(lines, first)

    def _open_text(self) -> IO[str]:
        return io.TextIOWrapper(self.open(), self._encoding, errors="backslashreplace")  # keeps any two names apart

    @functools.cached_property
    def _encoding(self) -> str:
        if (marked := encoding_of(self.start)) != "utf-8":
            return marked
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            with self.open() as file:
                while piece := file.read(1 << 20):
                    decoder.decode(piece)
        except UnicodeDecodeError:
            return _declared_code_page(self.start)
        return "utf-8"


def _declared_code_page(start: bytes) -> str:
    """Which one it is matters only to comments, titles and names."""
    declared = re.search(rb"<\?xml[^>]*encoding=.((?!utf)[\w-]+)", start, re.IGNORECASE)
    try:
        return codecs.lookup(declared[1].decode()).name if declared else "cp1252"
    except LookupError:
        return "cp1252"


def _plain(text: str) -> str:
    if "\0" in text:
        raise InputError("it is not a text file")
    for character, plain in _INVISIBLE.items():
        text = text.replace(character, plain)
    return text
