import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from tests.support.comparing import near
from tests.support.dynamic_models import dynamic_model

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
F = 1 - math.exp(-1)
COLD_PAIR = 1 - 2 * math.exp(-1)
ONE_STEP = "T {} G H; G or A; H or A; A lambda=1;"


@pytest.mark.parametrize(
    ("text", "storm", "coral"),
    [
        ("T csp A B; A lambda=1; B lambda=1;", F * F, COLD_PAIR),
        (
            "T wsp A B; A lambda=1; B lambda=1 dorm=2;",
            *[1 - math.exp(-1) - (math.exp(-1) - math.exp(-3)) / 2] * 2,
        ),
        ("T wsp A B; A lambda=1; B lambda=1 phases=2 dorm=0;", *[1 - 2.5 * math.exp(-1)] * 2),
        ("T and G B; G wsp A B; A lambda=1; B lambda=1 dorm=0;", F * F, COLD_PAIR),
        (ONE_STEP.format("pand"), F, (0, F)),
        (ONE_STEP.format("pand-excl"), 0, (0, F)),
        (ONE_STEP.format("por<="), F, (0, F)),
        ("T and A G; G or A; A lambda=1;", F, F),
        ("T pand X A; D fdep X A; X lambda=1; A lambda=0;", F, F),
        ("T pand A X; D fdep X A; X lambda=1; A lambda=0;", 0, 0),
        ("T pand A B; A prob=0.5; B prob=1/2;", (0, 0.25), (0, 0.25)),
        ("T and A B; D pdep=0.3 X A B; X lambda=1; A lambda=0; B lambda=0;", 0.3 * F, 0.3 * F),
        ("T or G; D fdep X G; G and A; X lambda=1; A lambda=0;", F, F),
        ("T or S N; S seq A B; A lambda=1; B lambda=1; N lambda=0;", 0, COLD_PAIR),
        ("T or A; M mutex A B; A lambda=1; B lambda=1;", *[(1 - math.exp(-2)) / 2] * 2),
        ("T or A; I inhibit B T; A lambda=1; B lambda=1;", *[(1 - math.exp(-2)) / 2] * 2),
        ("T or A; A lambda=4 res=0.75 prob=0.5;", F / 2, F / 2),
        ("T and A B; D fdep A B; E fdep B A; A lambda=0.5; B lambda=0.5;", F, F),
        (
            'param x=0.5; /* two\nlines */ T 1OF1 "pump; \\"a\\""; // note\n"pump; '
            '\\"a\\"" LAMBDA = 2*x;',
            F,
            F,
        ),
    ],
)
@pytest.mark.parametrize("engine", ["auto", "imc"])
def test_semantics_in_both_dialects(written, text, storm, coral, engine):
    is_drawn = "prob=0.5; B" in text or "pdep" in text
    has_tie = "G H; G or A" in text
    for dialect, expected in (("storm", storm), ("coral", coral)):
        if engine == "imc" and (is_drawn or (has_tie and dialect == "storm")):
            with pytest.raises(ff.UnsupportedError, match="imc engine cannot"):
                ff.analyze(
                    ff.load(written(f"toplevel T; {text}"), dialect=dialect), [1], engine=engine
                )
            continue
        result = ff.analyze(
            ff.load(written(f"toplevel T; {text}"), dialect=dialect), [1], engine=engine
        )
        found = (
            result.unreliability[0] if result.lower is None else (result.lower[0], result.upper[0])
        )
        assert found == near(expected, rel=1e-7, floor=1e-12), dialect


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T csp A B; A lambda=1; B lambda=1;", "'B': without `dorm`"),
        (ONE_STEP.format("pand"), "dialects differ.*'T' can fail in one step, through 'A'"),
        (
            "T pand A B; D fdep X A B; X lambda=1; A lambda=0; B lambda=0;",
            "nondeterministic.*'T' can follow 'X'",
        ),
    ],
)
def test_warnings_name_the_construct(written, text, message):
    with pytest.warns(ff.FaultflowWarning, match=message):
        ff.analyze(ff.load(written(f"toplevel T; {text}")), [1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "T and L R;\nL wsp P S;\nR wsp P S;\nP lambda=1; S lambda=1;",
            "5: 'P' is the primary of both 'L' and 'R'",
        ),
        ("T wsp G H;\nG or A;\nH or A;\nA lambda=1;", "'A' belongs to both 'G' and 'H'"),
        ("T or Pmp;\nPump lambda=1;", "2: 'T': 'Pmp' is not defined; did you mean 'Pump'"),
        ("T or A;\nA lamda=1;", "3: 'A': unknown attribute 'lamda'; did you mean 'lambda'"),
        ("T or A;\nA lambda=0,5;", "has a comma"),
        ("T or A\nA lambda=1;", "is a ';' missing"),
        ("T or A;\nA lambda=1", "3: the last statement"),
        ("T 2of3 A A;\nA lambda=1;", "2of3 has 2 inputs"),
        ("T or A;\nI 0insp0.5 A;\nA lambda=1;", "3: inspection 'I'"),
        ("T or A;\nA lambda=1 cov=0.9;", "'cov'"),
    ],
)
def test_mistakes(written, text, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load(written(f"toplevel T;\n{text}"))


@given(seed=st.integers(0, 10**6))
def test_round_trip(seed, tmp_path):
    model = dynamic_model(
        seed,
        ("pand", "por", "spare", "shared", "dependency", "draw", "restriction"),
        ["exp(1)", "erlang(2,3)"],
    )
    ff.save(model, tmp_path / "out.dft")
    again = ff.load(tmp_path / "out.dft")
    assert {change.field for change in ff.compare(model, again).changes} <= {
        "name",
        "root",
        "component",
        "law",
        "",
    }
    one, other = (ff.analyze(m, [1], seed=1).unreliability for m in (again, model))
    assert one == near(other, rel=1e-9)


def test_storm_json_with_a_transient_event(written):
    nodes = [
        {"id": 0, "name": "the top", "type": "AND", "children": ["1", 2]},
        {"id": "1", "name": "lasting", "type": "be", "rate": "1.0", "repair": "0.0"},
        {"id": "2", "name": "glitch", "type": "be_exp", "rate": 1, "transient": True},
    ]
    model = ff.load(
        written(
            json.dumps(
                {
                    "toplevel": "0",
                    "parameters": {},
                    "nodes": [{"data": node, "group": "nodes"} for node in nodes],
                }
            )
        )
    )
    assert ff.analyze(model, [1], failure="the top").unreliability == near([COLD_PAIR])
