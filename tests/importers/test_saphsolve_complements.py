"""The complemented gates of SAPHSOLVE."""

import json

import pytest

import faultflow as ff
from tests.support.comparing import near


def loaded(tmp_path, gates):
    events = {1: ("Start", 1.0), 2: ("A", 0.3), 3: ("B", 0.4), 4: ("C", 0.5)}
    data = {
        "header": {"eventtree": {"name": "Tree", "initevent": 1}},
        "eventlist": [{"id": key, "name": n, "value": value} for key, (n, value) in events.items()],
        "sysgatelist": [{"id": 1, "name": "System"}],
        "faulttreelist": [{"ftheader": {"ftid": 1, "gtid": 1}, "gatelist": gates}],
        "sequencelist": [{"seqid": 1, "logiclist": [2**18 + 1]}],
    }
    path = tmp_path / "plant.JSInp"
    path.write_text(json.dumps({"saphiresolveinput": data}))
    return ff.load(path)


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ({"gatetype": "and", "eventinput": [2]}, 0.3 * 0.8),
        ({"gatetype": "or", "eventinput": [2]}, 1 - 0.7 * 0.2),
        ({"gatetype": "2/3", "eventinput": [2], "gateinput": [2]}, 0.3),
    ],
)
def test_a_complemented_gate_is_negated(tmp_path, top, expected):
    both = {"gateid": 2, "gatetype": "and", "eventinput": [3, 4]}
    model = loaded(tmp_path, [{"gateid": 1, "compgateinput": [2], **top}, both])
    assert ff.analyze(model, [1]).unreliability == near([expected])


def test_a_cycle_through_a_complement_is_refused(tmp_path):
    with pytest.raises(ff.InputError, match="cycle"):
        loaded(tmp_path, [{"gateid": 1, "gatetype": "or", "compgateinput": [1]}])
