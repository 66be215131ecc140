"""The model language: types of component, used as parts, and their instantiation.

No engine learns of types. They become the flat metamodel, whose events are named by path.
"""

from faultflow.language.building import ComponentType
from faultflow.language.instantiation import instantiate

__all__ = ["ComponentType", "instantiate"]
