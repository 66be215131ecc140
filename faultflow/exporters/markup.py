"""Write XML in which any text stays text."""

import re
from xml.etree import ElementTree

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Element = ElementTree.Element


def child(parent: Element, tag: str, /, **attributes: object) -> Element:
    """An underscore in the name of an attribute stands for a hyphen."""
    return ElementTree.SubElement(
        parent, tag, {key.replace("_", "-"): str(value) for key, value in attributes.items()}
    )


def label(parent: Element, text: str) -> None:
    """Add a `<label>` on one line, unless the text is blank."""
    if text.strip():
        child(parent, "label").text = " ".join(text.split())


def document(root: Element) -> str:
    ElementTree.indent(root)
    body = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'
