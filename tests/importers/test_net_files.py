import pytest
from hypothesis import given
from scipy import integrate

import faultflow as ff
from faultflow import stpn
from faultflow.exporters import file_text
from faultflow.stpn import Net, Transition
from tests.support.comparing import near
from tests.support.random_models import EXPOLYNOMIAL, models

NET = Net(
    {"a": 2, "b": 0, "c": 0},
    [
        Transition("go", "exp(0.5*a)", "a", "b", "c", guard="b<2", resets="back"),
        Transition("back", "expoly(0.5*x,0,2)", ["b", "b"], "a", update="a=min(a+1,2), c=0"),
        Transition("halt", "dirac(2.5)", outputs="c", inhibitors="c", weight="a+1", priority=3),
    ],
)


@pytest.mark.parametrize("name", ["net.json", "net.xpn"])
def test_a_net_round_trips(name, tmp_path):
    ff.save(NET, tmp_path / name)
    again = ff.load_net(tmp_path / name)
    assert again.places == NET.places
    assert again.transitions[::2] == NET.transitions[::2]
    one, other = (stpn.transient(net, [1, 4], "a")["a"] for net in (again, NET))
    assert one == near(other, rel=1e-9)


@pytest.mark.filterwarnings("ignore:ORIS cannot refer")
@given(model=models(EXPOLYNOMIAL, most_faults=3))
def test_the_exported_net_of_a_model_gives_its_curve(model, tmp_path):
    ff.save(ff.to_net(model, "Top"), tmp_path / "m.xpn")
    net = ff.load_net(tmp_path / "m.xpn")
    assert len(set(net.positions.values())) == len(net.places) + len(net.transitions)
    found = stpn.transient(net, [1, 4], "Top_Occurred", stop="Top_Occurred")["Top_Occurred"]
    assert found == near(ff.analyze(model, [1, 4]).unreliability, rel=1e-6)


def test_an_editor_file_against_renewal_reward(corpus):
    pieces = [
        (lambda x: 0.0000139, 0, 72),
        (lambda x: 0.0000694, 72, 144),
        (lambda x: 0.000139, 144, 168),
    ]
    scale = 0.9967107987202807
    failing = scale * sum(integrate.quad(f, a, b)[0] for f, a, b in pieces)
    up = scale * sum(
        integrate.quad(lambda x, f=f: x * f(x), a, b)[0] for f, a, b in pieces
    ) + 168 * (1 - failing)
    longer_of_two = (
        integrate.quad(lambda x: 1 - min((x - 4) / 20, 1) * (x - 4) / 92, 4, 96, points=[24])[0] + 4
    )
    exact = up / (up + failing * longer_of_two + (1 - failing) * 14)
    assert stpn.steady_state(ff.load_net(corpus / "nets/OnlyA.xpn"), "A1")["A1"] == near(
        exact, rel=1e-9
    )


@pytest.mark.filterwarnings("ignore:.*integrates to 1.00129")
@pytest.mark.parametrize(("name", "reward"), [("OnlyA", "A1"), ("coordinated-sequentialRej", "Ok")])
def test_editor_files_round_trip(corpus, tmp_path, name, reward):
    net = ff.load_net(corpus / f"nets/{name}.xpn")
    ff.save(net, tmp_path / "again.xpn")
    again = ff.load_net(tmp_path / "again.xpn")
    assert (again.places, again.positions) == (net.places, net.positions)
    assert stpn.steady_state(again, reward)[reward] == near(
        stpn.steady_state(net, reward)[reward], rel=1e-12
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"guard"', '"gaurd"', "did you mean 'guard'"),
        ('"inputs": ["a"]', '"inputs": ["A"]', "no place 'A'; did you mean 'a'"),
        ('"a": 2', '"a": 1.5', "place 'a'.*whole number"),
        ("b<2", "b=2", "transition 'go': guard.*compare with =="),
    ],
)
def test_mistakes_in_net_json(written, old, new, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load_net(written(file_text(NET).replace(old, new)))


def test_the_net_command(command, written):
    path = written(file_text(NET, "xpn"))
    assert command("net", path, "--reward", "a + b", "--time", 1, "--format", "json").json()[
        "rewards"
    ].keys() == {"a + b"}
    assert command("net", path, "--reward", "c", "--steady", "--time", 1).code == 2
    assert "Petri net" in command("analyze", path, "--time", 1).err
