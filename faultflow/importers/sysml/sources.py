"""Sort the files of one system model by what they hold. Nothing is unpacked to disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.importers.records import parse_json
from faultflow.support.files import PathLike, decode

_XMI = re.compile(rb"<(?:xmi:XMI|XMI|uml:Model|uml:Package)[\s>]")
_TEXT = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:\s|//[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*+"
    rb"(?:(?:standard |library |private |public )*(?:package|part|import)\s+[\w'<][^\n]*+\s*\{?)"
)
_CAMEO_ENTRY = re.compile(r"com\.nomagic\.magicdraw\.uml_model\.(?:shared_)?model|.*\.mdxml")


Files = Sequence[tuple[str, bytes]]
"""The name and the content of each."""


def is_system_model(content: bytes, path: PathLike) -> bool:
    suffix = Path(path).suffix.lower()
    if content.startswith(b"PK"):
        return suffix == ".mdzip" or b"com.nomagic." in content or b".mdxml" in content
    start = content[:20_000]
    is_text = suffix in ("", ".txt") and bool(_TEXT.match(start)) and b"{" in start
    return (
        suffix in (".sysml", ".uml")
        or is_text
        or (start.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"<" and bool(_XMI.search(start)))
    )


@dataclass
class Sources:
    """Each with the name of its file."""

    xmi: list[tuple[str, str]] = field(default_factory=list)
    text: list[tuple[str, str]] = field(default_factory=list)
    logic: tuple[str, Any] | None = None
    tree: tuple[str, Any] | None = None


def sources_in(files: Files) -> Sources:
    found = Sources()
    for name, content in files:
        with located(name):
            _add(found, name, content)
    if found.xmi and found.text:
        raise InputError(f"{found.text[0][0]}: SysML v1 and v2 cannot be read together")
    return found


def _add(found: Sources, name: str, content: bytes) -> None:
    if content.startswith(b"PK") and is_system_model(content, name):
        found.xmi += [(name, decode(entry, name)) for entry in _cameo_entries(content)]
        return
    text = decode(content, name)
    if is_system_model(content, name):
        (found.xmi if text.lstrip().startswith("<") else found.text).append((name, text))
        return

    from faultflow.importers.yaml_text import parse_yaml

    data = parse_json(text) if re.match(r'\s*\{\s*"', text) else parse_yaml(text)
    if not isinstance(data, dict):
        raise InputError("expected failure logic: a mapping with 'types', or JSON with 'faultTree'")
    if found.logic or found.tree:
        raise InputError("a system model takes its failure logic from one file")
    if "faulttree" in map(str.lower, data):
        found.tree = name, data
    else:
        found.logic = name, data


def _cameo_entries(content: bytes) -> list[bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [one for one in archive.infolist() if _CAMEO_ENTRY.fullmatch(one.filename)]
            limits.require(
                sum(one.file_size for one in entries), limits.UNPACKED_BYTES, "bytes in an archive"
            )
            if not entries:
                raise InputError("the archive holds no model of Cameo or MagicDraw")
            # No more is read than an entry declares.
            return [archive.open(one).read(one.file_size) for one in entries]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(f"not an archive that can be read: {str(error)[:200]}") from None
