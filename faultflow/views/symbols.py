"""Outlines, centred on the origin.

Gates follow the Fault Tree Handbook, and are 40 wide and 36 high.
"""

_AND = '<path d="M-20 18V0Q-19 -17 0 -18Q19 -17 20 0V18Z"/>'
_OR = '<path d="M-20 18Q-20 -8 0 -18Q20 -8 20 18Q0 8 -20 18Z"/>'
_BAR = '<path d="M-19 9H19" fill="none"/>'
_GATES = {
    "and": _AND,
    "or": _OR,
    "atleast": _OR,
    "xor": _OR + '<path d="M-20 22Q0 12 20 22" fill="none"/>',
    "not": '<path d="M-14 18L0 -10L14 18Z"/><circle cy="-14" r="4"/>',
    "pand": _AND + '<path d="M-20 18L0 -18L20 18" fill="none"/>',
    "por": _OR + _BAR,
    "network": '<rect x="-20" y="-18" width="40" height="36" rx="6"/>',
    "coupling": '<rect x="-20" y="-18" width="40" height="36" rx="6" stroke-dasharray="3 2"/>',
    "spare": '<rect x="-20" y="-18" width="40" height="36"/><path d="M-20 11H20M-8 11V18M6 11V18" '
    'fill="none"/>',
}
_DOT_SHAPES = {
    "circle": "ellipse",
    "dot": "point",
    "final": "doublecircle",
    "transfer": "triangle",
    "house": "house",
    "and": "house",
    "pand": "house",
    "or": "invtrapezium",
    "por": "invtrapezium",
    "atleast": "invtrapezium",
}


def outline(symbol: str, width: float, height: float) -> str:
    w = round(width / 2, 1)
    h = round(height / 2, 1)
    rectangle = f'<rect x="{-w}" y="{-h}" width="{2 * w}" height="{2 * h}"'
    return (
        _GATES.get(symbol)
        or {
            "box": f"{rectangle}/>",
            "rounded": f'{rectangle} rx="8"/>',
            "region": f'{rectangle} stroke="#999" stroke-dasharray="4 3"/>',
            "circle": f'<circle r="{w}"/>',
            "dot": f'<circle r="{w}" fill="#333"/>',
            "final": f'<circle r="{w}"/><circle r="{w - 3}" fill="#333"/>',
            "transfer": f'<path d="M{-w} {h}L0 {-h}L{w} {h}Z"/>',
            "house": f'<path d="M{-w} {h}V0L0 {-h}L{w} 0V{h}Z"/>',
        }[symbol]
    )


def dot_shape(symbol: str) -> str:
    return _DOT_SHAPES.get(symbol, "box")


def dot_word(symbol: str) -> str:
    """DOT has no gate symbols, so a gate says what it is."""
    return symbol.upper() if symbol in _GATES else ""
