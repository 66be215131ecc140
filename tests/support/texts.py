"""Models from a few lines of the model language, which may be indented."""

import textwrap

from faultflow.importers.detection import from_text


def model_from(text):
    return from_text(textwrap.dedent(text))
