"""System models in SysML: version 1 as XMI, and version 2 as text.

Both readers yield `blocks`. `joining` gives those their failure logic, as types of the model
language.
"""
