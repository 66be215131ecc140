"""Names and references in XMI, which tools write in several ways."""

from faultflow.importers.markup import Tag


def metaclass(tag: Tag) -> str:
    """Return what kind of element of UML a tag is, such as `Class`, if it says so."""
    return tag.get("xmi:type", "").rpartition(":")[2]


def name_of(tag: Tag) -> str:
    """Return the name of an element, on one line."""
    return " ".join(tag.get("name", "").split())


def references(tag: Tag, key: str) -> list[str]:
    """Return the ids that an attribute lists, or that children of that name refer to."""
    ids = tag.attributes.get(key, "").split()
    for child in tag.named(key):
        ids.append(child.get("xmi:idref", "") or child.get("href", "").rpartition("#")[2])
    return ids


def foreign_names(tag: Tag, key: str) -> list[str]:
    """Return the names that Cameo notes beside its references into other projects."""
    notes = (
        note for child in tag.named(key) for outer in child.children for note in outer.children
    )
    paths = (note.get("referentpath", "") for note in notes)
    return [path.rpartition("::")[2] for path in paths if path]


def own_child(tag: Tag, name: str) -> Tag | None:
    """Return a child, which Cameo may have put into an extension."""
    hidden = (inner for outer in tag.named("extension") for inner in outer.named("modelextension"))
    return next((child for parent in (tag, *hidden) for child in parent.named(name)), None)
