"""Tell the format of a model file from its content."""

from faultflow.errors import InputError, located
from faultflow.files import PathLike, read_text
from faultflow.importers import faultflow_json, native
from faultflow.importers.records import parse_json
from faultflow.metamodel import Model


def read_model(path: PathLike) -> Model:
    with located(str(path)):
        return model_from_text(read_text(path))


def model_from_text(text: str) -> Model:
    if not text.strip():
        raise InputError("the file is empty")
    data = parse_json(text)
    keys = {key.strip().lower() for key in data} if isinstance(data, dict) else set()
    if keys & {"bdd", "faulttree"}:
        return faultflow_json.read(data)
    if keys & {"format", "version", "faults"}:
        return native.read(data)
    raise InputError("not a model: the JSON has neither 'format' (a faultflow file) nor 'faultTree' (FaultFlow)")
