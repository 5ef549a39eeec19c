"""The one place where a file is read and decoded."""

import codecs
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path

from spnlab.errors import Problem, SpnlabError, SpnlabWarning

FilePath = str | os.PathLike[str]

_MIB = 2**20
MAX_BYTES = 32 * _MIB

_QUOTED_LETTERS = 80
"""How much of a file's text a message repeats."""
_DECLARATION_BYTES = 300
"""How far into a file its code page is looked for."""
_MAX_ACCENTS = 3
"""Western words have few accents in a row; other scripts consist of nothing else."""

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Which of the first four bytes are zero, in a file with no mark that begins in ASCII.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)|#.*?\bcoding[:=][ \t]*([\w.-]+)""")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_COMMENT = re.compile(rb"(?:^|[ \t])#[^\r\n]*", re.MULTILINE)


def excerpt(text: str) -> str:
    """As much of a text as fits in a message."""
    return text[:_QUOTED_LETTERS]


def remark(path: FilePath, message: str) -> None:
    """Tell the user of something that was assumed or left out while reading a file."""
    warnings.warn(f"{path}: {message}", SpnlabWarning, stacklevel=2)


def at_lines(path: FilePath, faults: Iterable[tuple[int, Problem]]) -> list[Problem]:
    """The faults of a file in the order of their lines, each with the file's name and its line."""
    ordered = sorted(faults, key=lambda fault: fault[0])
    return [Problem((), f"{path}: line {line}: {problem}") for line, problem in ordered]


def _read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise SpnlabError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(raw) > MAX_BYTES:
        raise SpnlabError(f"{path}: it is larger than the limit of {MAX_BYTES // _MIB} MiB")
    return raw


def _line_at(raw: bytes, offset: int) -> int:
    return len(raw[: offset + 1].splitlines())


def _decode_as(path: FilePath, raw: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in ("punycode", "idna", "unicode-escape", "raw-unicode-escape"):
            raise LookupError
        return raw.decode(encoding)
    except LookupError:
        raise SpnlabError(f'{path}: line 1: unknown encoding "{encoding}"') from None
    except UnicodeError as error:
        line = _line_at(raw, getattr(error, "start", 0))
        raise SpnlabError(f"{path}: line {line}: it is not valid {encoding}; save it as UTF-8") from None


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _as_utf8(run: re.Match[bytes]) -> bytes:
    return run[0] if _is_utf8(run[0]) else run[0].decode("cp1252", errors="replace").encode()


def _decode_unmarked(path: FilePath, raw: bytes) -> str:
    """Text that is, wholly or in part, in a code page that it does not name. Numbers cannot come out wrongly."""
    is_xml = raw.lstrip().startswith(b"<")
    content = raw if is_xml else _COMMENT.sub(b"", raw)
    mend = 'encoding="cp1251" in the XML declaration' if is_xml else 'a first line "# coding: cp1251"'
    mend = f"save it as UTF-8, or name its code page, as with {mend}"
    strays = [run for run in _NOT_ASCII.finditer(content) if not _is_utf8(run[0])]
    for run in strays:
        if len(run[0]) > _MAX_ACCENTS or "\ufffd" in _as_utf8(run).decode():
            line = _line_at(content, run.start())
            raise SpnlabError(f"{path}: line {line}: it is neither UTF-8 nor Western European text; {mend}")
    if strays:
        line, letters = _line_at(content, strays[0].start()), _as_utf8(strays[0]).decode()
        remark(
            path, f'line {line}: not UTF-8, so read as Windows-1252 ("{letters}"); if that is wrong, {mend}'
        )
    return _NOT_ASCII.sub(_as_utf8, raw).decode()


def _decode(path: FilePath, raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return _decode_as(path, raw, encoding)
    if wide := _ZEROS.get("".join("x" if byte else "0" for byte in raw[:4])):
        return _decode_as(path, raw, wide)
    if b"\0" in raw.rstrip(b"\0"):
        raise SpnlabError(f"{path}: it is not a text file (if it is an archive, unpack it first)")
    # Other text is almost never valid UTF-8 by chance, while editors often leave a stale declaration.
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(raw[:_DECLARATION_BYTES])
    encoding = (declared[1] or declared[2]).decode() if declared else "utf"
    if encoding.lower().startswith(("utf", "us-ascii", "ascii")):
        return _decode_unmarked(path, raw)
    return _decode_as(path, raw, encoding)


def read_text(path: FilePath) -> str:
    """A file's text, with plain line ends and composed accents, however it was saved."""
    text = _decode(path, _read_bytes(path)).replace("\ufeff", "").rstrip("\0\x1a")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
