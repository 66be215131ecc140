"""Tell the format of a file from its content.

Each reader is loaded only when its format turns up.
"""

import os
import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultflow.errors import InputError, located
from faultflow.importers.markup import parse_xml
from faultflow.importers.records import parse_json
from faultflow.importers.sysml.sources import is_system_model
from faultflow.metamodel import Model
from faultflow.support.files import PathLike, decode, read_bytes

if TYPE_CHECKING:
    from faultflow.stpn import Net

DIALECTS = ("storm", "coral")
_OPEN_PSA_ROOTS = ("opsa-mef", "open-psa")
_NET_ROOTS = {"tpn-editor": "xpn", "project": "pnpro", "pnml": "pnml"}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_YAML_SUFFIXES = (".yaml", ".yml")
_NO_TABLE_SUFFIXES = (*_YAML_SUFFIXES, ".json", ".xml", ".dft", ".aadl", ".sysml")
_FIRST_LINE = re.compile(r"^[ \t]*(?!---|[#%])(\S.*)", re.MULTILINE)
_LANGUAGE_KEY = re.compile(
    r"""["']?(name|description|time_unit|parameters|types|parts|faults|failures|top)["']?\s*:(\s|$)""",
    re.IGNORECASE,
)
_HEADING = re.compile(r"(failure[ _]rate|rate|mtbf|mttf|probability|law|inputs|gate)\b")
_JSON_READERS = {
    "faultflow_json": {"bdd", "faulttree"},
    "net_json": {"places", "transitions"},
    "storm_json": {"toplevel", "nodes"},
    "saphsolve": {"saphiresolveinput"},
    "native": {"format", "version", "faults"},
}


Settings = Mapping[str, float | str] | None


def read_any(
    source: PathLike | Sequence[PathLike],
    dialect: str | None = None,
    settings: Settings = None,
    root: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> "Model | Net":
    """Several files form one model: Open-PSA files, or SysML and its failure logic.

    `settings` are for the parameters of a net, and for those that shape a model in YAML.
    `columns` gives the roles of headings, and so says that the file is a table.
    """
    is_osate = (dialect or "").lower() == "osate"
    if dialect is not None and dialect.lower() not in DIALECTS and not is_osate:
        raise InputError(f"the dialect is storm or coral, or for AADL osate, not '{dialect}'")
    first, *others = paths = files_of(source)
    contents = []
    for path in paths:
        with located(str(path)):
            contents.append(read_bytes(path))
    if columns:
        if others or Path(first).suffix.lower() in _NO_TABLE_SUFFIXES:
            raise no_columns(first)
        with located(str(first)):
            return _from_tables(contents[0], Path(first), settings, root, columns)
    if all(Path(path).suffix.lower() == ".aadl" for path in paths):
        return _reader("aadl.reading")(list(zip(map(str, paths), contents)), root, is_osate)
    if is_osate:
        raise InputError(f"{first}: the dialect osate is for AADL alone")
    if any(map(is_system_model, contents, paths)):
        return _reader("sysml.joining")(list(zip(map(str, paths), contents)), root, settings)
    if root is not None and not _has_pages(contents[0]):
        raise no_root(first)
    if not others:
        with located(str(first)):
            (content,) = contents
            if content.startswith(_WORKBOOK_MARKS):
                return _from_tables(content, Path(first), settings, root)
            text = decode(content, str(first))
            return from_text(text, dialect and dialect.lower(), Path(first), settings, root)
    files = []
    for path, content in zip(paths, contents):
        with located(str(path)):
            files.append((parse_xml(decode(content, str(path))), Path(path)))
            if files[-1][0].name not in _OPEN_PSA_ROOTS:
                raise InputError(
                    "only Open-PSA files can be read together, or SysML with its logic"
                )
    with located(str(first)):
        return _reader("open_psa")(files)


def _has_pages(content: bytes) -> bool:
    """True for a workbook or a GreatSPN project."""
    return content.startswith(_WORKBOOK_MARKS) or b"<project" in content[:2000].replace(b"\0", b"")


def no_root(source: object) -> InputError:
    return InputError(
        f"{source}: --root chooses a block of a SysML or AADL model, a page of a GreatSPN project "
        "or a sheet of a workbook, and this is none"
    )


def no_columns(source: object) -> InputError:
    return InputError(f"{source}: --column is for a table in one .csv or .xlsx file")


def files_of(source: PathLike | Sequence[PathLike]) -> list[PathLike]:
    """A text may join several paths as PATH does.

    A folder stands for the SysML or AADL beneath it.
    """
    given: list[PathLike] = [source] if isinstance(source, str | os.PathLike) else list(source)
    if isinstance(source, str) and not os.path.exists(source):
        pieces = source.split(os.pathsep)
        given = [*pieces] if os.path.exists(pieces[0]) or source.lower().endswith(".xml") else given
    found: list[PathLike] = []
    for path in given:
        found += _system_files(Path(path)) or [path]
    return found


def _system_files(folder: Path) -> list[Path]:
    return (
        (sorted(folder.rglob("*.sysml")) or sorted(folder.rglob("*.aadl")))
        if folder.is_dir()
        else []
    )


def from_text(
    text: str,
    dialect: str | None = None,
    path: Path | None = None,
    settings: Settings = None,
    page: str | None = None,
) -> "Model | Net":
    start = text.lstrip()[:1]
    name = path.stem if path else "model"
    suffix = path.suffix.lower() if path else ""
    if not start:
        raise InputError("the file is empty")
    if start == "<":
        return _from_xml(text, path, settings, page)
    if start in "{[":
        is_flow_yaml = suffix in _YAML_SUFFIXES and not re.match(r'\s*\{\s*"', text)
        if not is_flow_yaml:
            return _from_json(parse_json(text), name, dialect, settings)

    first_line = next(iter(_FIRST_LINE.findall(text[:100_000])), "")
    if _LANGUAGE_KEY.match(first_line) and not _has_headings(text):
        return _reader("yaml_model")(text, name, settings)
    is_galileo = re.search(r"\btoplevel\b[^\n,]*\s*;", text, re.IGNORECASE)
    if _has_headings(text) or (suffix in (".csv", ".tsv") and not is_galileo):
        return _from_tables(text.encode(), path or Path(name), settings)
    if not is_galileo and (suffix in _YAML_SUFFIXES or re.match(r"[\w -]+:(\s|$)", first_line)):
        return _reader("yaml_model")(text, name, settings)
    if ";" not in text and (opening := re.search(r"^[{<]", text, re.MULTILINE)):
        line = text.count("\n", 0, opening.start()) + 1
        raise InputError(
            f"{line}: JSON or XML starts here, and nothing may stand before it, not even a comment"
        )
    return _reader("galileo")(text, name, dialect)


def _has_headings(text: str) -> bool:
    """Whether an early line has the heading `Name`, and another one of a model in a table."""
    for line in text[:20_000].lower().split("\n")[:50]:
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t|]", line)]
        is_yaml = re.search(r":\s|[{}]", line)
        if "name" in cells and not is_yaml and any(map(_HEADING.match, cells)):
            return True
    return False


def _from_tables(
    content: bytes,
    path: Path,
    settings: Settings,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Model:
    from faultflow.importers.tables.reading import tables_in

    return _reader("tables.models")(
        tables_in(content, str(path)), path.stem, columns, sheet, settings
    )


def _from_xml(text: str, path: Path | None, settings: Settings, page: str | None) -> "Model | Net":
    root = parse_xml(text)
    if "polarsys.org/capella" in text[:20_000] and root.name == "project":
        raise root.error("this is a Capella project, which faultflow does not read")
    if root.name in _NET_ROOTS:
        if root.name == "project":
            return _reader("pnpro")(root, settings or {}, page)
        net = _reader(_NET_ROOTS[root.name])(root)
        return net.with_parameters(settings) if settings else net
    if root.name not in _OPEN_PSA_ROOTS:
        raise root.error(
            "not a model: the root is none of <opsa-mef> (Open-PSA), <tpn-editor> (ORIS), "
            "<project> (GreatSPN) and <pnml>"
        )
    return _reader("open_psa")([(root, path)])


def _from_json(data: Any, name: str, dialect: str | None, settings: Settings) -> "Model | Net":
    fields = {key.strip().lower(): data[key] for key in data} if isinstance(data, dict) else {}
    if (
        any(isinstance(fields.get(key), dict) for key in ("types", "faults"))
        and "format" not in fields
    ):
        from faultflow.importers.yaml_model import from_data

        return from_data(data, name, settings)
    for reader, marks in _JSON_READERS.items():
        if fields.keys() & marks:
            arguments = {"storm_json": (name, dialect), "net_json": (settings,)}
            return _reader(reader)(data, *arguments.get(reader, ()))
    raise InputError(
        "not a model: the JSON has none of the keys 'format', 'faultTree', 'toplevel' and 'places'"
    )


def _reader(name: str) -> Any:
    return import_module(f"faultflow.importers.{name}").read
