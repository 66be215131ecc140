"""Reading text as people save it, and writing files so that none is ever left half-written."""

import codecs
import os
import re
import secrets
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from faultflow import limits
from faultflow.errors import InputError, warn

PathLike = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


_DOCUMENTS = ".pdf .doc .docx .odt .rtf .ppt .pptx .md .tex .html .htm"
_DATA = ".xls .xlsx .xlsm .ods .csv .tsv .yaml .yml .toml .json .xml .zip .gz .db .sqlite"
_PICTURES = ".png .jpg .jpeg .gif .svg .eps .dot .gv"
_MODELS = ".dft .xpn .pnml .pnpro .sysml .uml .xmi .mdzip .aadl"
_FORMAT_SUFFIXES = set(f"{_DOCUMENTS} {_DATA} {_PICTURES} {_MODELS}".split())


_files_read: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)


@contextmanager
def noting_files() -> Iterator[list[Path]]:
    """The list gathers every file that is read within the block."""
    read: list[Path] = []
    token = _files_read.set(read)
    try:
        yield read
    finally:
        _files_read.reset(token)


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), str(path))


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    limits.require(len(content), limits.FILE_BYTES, "bytes in a file")
    if (read := _files_read.get()) is not None:
        read.append(Path(path))
    return content


def decode(content: bytes, source: str) -> str:
    """The text of a file, with Unix line ends and without a byte-order mark."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"the declared encoding '{encoding}' is unknown") from None
    except UnicodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(f"the text is not valid {encoding}, as it is marked to be") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{source}: not UTF-8, so read as Windows-1252; if names look wrong, "
                "save the file as UTF-8"
            )
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) >= 2 and (content[0] == 0) != (content[1] == 0):
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(content[:200])
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file in one step: a crash leaves the old content or the new, never a part."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or a device must not be replaced by a file.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def require_suitable_name(path: PathLike, content: str, suffixes: Collection[str]) -> None:
    """Refuse a name that promises another format than the content has.

    Unknown suffixes promise nothing.
    """
    suffix = Path(path).suffix.lower()
    if suffix in _FORMAT_SUFFIXES and suffix not in suffixes:
        raise InputError(
            f"{path}: {content} is not written as {suffix}; end the name in {' or '.join(suffixes)}"
        )
