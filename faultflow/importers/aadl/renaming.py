"""The other names that a package gives to packages and classifiers with `renames`."""

from collections.abc import Container
from dataclasses import dataclass, field

from faultflow.errors import quoted
from faultflow.support.tokens import Token


@dataclass
class Renamings:
    """The declarations of one package. All names are in lower case."""

    packages: dict[str, str] = field(default_factory=dict)
    classifiers: dict[str, str] = field(default_factory=dict)
    opened: list[str] = field(default_factory=list)
    """The packages of which `all` is renamed."""

    def qualified(self, name: str) -> str:
        """Return a name with the true name of its package in place of another."""
        package, _, own = name.rpartition("::")
        return f"{self.packages[package]}::{own}" if package in self.packages else name

    def classifier(self, name: str, known: Container[str], near: Token) -> str:
        """Return the declared classifier that a name stands for, or else the name itself."""
        if name in known:
            return name
        package, _, own = name.rpartition("::")
        if package in self.packages:
            return self.qualified(name)
        kind, dot, implementation = own.partition(".")
        if kind in self.classifiers:
            return self.qualified(self.classifiers[kind]) + dot + implementation
        candidates = dict.fromkeys(self.qualified(f"{other}::{own}") for other in self.opened)
        found = [candidate for candidate in candidates if candidate in known]
        if len(found) > 1:
            raise near.error(f"'{own}' may be any of {quoted(found)}; write its package before it")
        return found[0] if found else name
