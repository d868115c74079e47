"""Text files, however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from hpc_lif.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> str:
    """With plain line ends and spaces."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1) if path.stat().st_size <= most_bytes else None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if raw is None or len(raw) > most_bytes:
        raise InputError(f"it is larger than the limit of {most_bytes >> 20} MiB")
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError:
        # A legacy code page. Which one matters only to comments, titles and names.
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not a text file")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def encoding_of(raw: bytes) -> str:
    """As far as a file's first bytes tell."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 4 and (raw[0] == raw[2] == 0) != (raw[1] == raw[3] == 0):
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
