import math
import re
import shutil
import subprocess

import pytest
from hypothesis import given

import faultflow as ff
from tests.analysis.test_repeated import boolean_models
from tests.support.comparing import near
from tests.support.random_models import models

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def tree(formula=f"<or>{A}{B}</or>", a=floats(0.1), more=""):  # noqa: B008
    events = (
        f'<define-basic-event name="{name}">{value}</define-basic-event>'
        for name, value in zip("abc", (a, floats(0.2), floats(0.3)))
    )
    return (
        f'<opsa-mef>\n<define-fault-tree name="T">\n<define-gate name="top">{formula}</define-gate>'
        f"\n{''.join(events)}\n</define-fault-tree>\n{more}</opsa-mef>"
    )


def value(path, time=100):
    return ff.analyze(ff.load(path), [time]).unreliability[0]


def scram(path, time=100):
    if not shutil.which("scram"):
        pytest.skip("scram is not installed")
    done = subprocess.run(
        [
            "scram",
            "--bdd",
            "--probability",
            "true",
            "--ccf",
            "true",
            "--mission-time",
            str(time),
            path,
        ],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return {
        name: float(p)
        for name, p in re.findall(
            r'<sum-of-products name="(.*?)".*? probability="(.*?)"', done.stdout
        )
    }


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}<and>{B}{C}</and></nor>", 0.9 * 0.94),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<iff>{A}{B}{C}</iff>", 0.74 * 0.3 + 0.26 * 0.7),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 1 - 0.504 - 0.006),
        (f'<cardinality min="0" max="0">{A}{B}</cardinality>', 0.72),
        (f'<and>{A}<constant value="true"/></and>', 0.1),
        ('<event name="c"/>', 0.3),
    ],
)
def test_connectives(written, formula, expected):
    assert value(written(tree(formula))) == near(expected)


@pytest.mark.parametrize(
    "expression",
    [
        f"<exponential>{floats(1e-3)}{TIME}</exponential>",
        f"<mul>{floats(0.5)}<Weibull>{floats(200, 2, 0)}{TIME}</Weibull></mul>",
        f"<Weibull>{floats(200, 2, 30)}{TIME}</Weibull>",
        f"<GLM>{floats(0.02, 1e-3, 0.01)}{TIME}</GLM>",
        f"<periodic-test>{floats(1e-3, 30, 15)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-2, 0.05, 30, 15)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-2, 0.04, 0.05, 30, 15, 0.1, 5, 1, 0.7, 0.2)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-2, 0.04, 0.05, 20, 17, 0.1, 5, 0, 0.7, 0)}{TIME}</periodic-test>",
        f"<periodic-test>{floats(1e-9, 0, 0.05, 20, 20, 1e-8, 5, 1, 0.9, 0)}{TIME}</periodic-test>",
        f"<ite><lt>{TIME}{floats(50)}</lt>{floats(0.5)}<div>{floats(1, 2, 4)}</div></ite>",
        f"<switch><case><bool value='false'/>{floats(0.5)}</case>"
        f"<sub>{floats(1, 0.5, 0.1)}</sub></switch>",
        f"<lognormal-deviate>{floats(1e-3, 3, 0.95)}</lognormal-deviate>",
        f"<mean><beta-deviate>{floats(2, 8)}</beta-deviate>"
        f"<gamma-deviate>{floats(2, 0.01)}</gamma-deviate></mean>",
    ],
)
@pytest.mark.filterwarnings("ignore:Open-PSA does not allow", "ignore:a <periodic-test> restarts")
def test_expressions_agree_with_scram_both_ways(written, tmp_path, expression):
    path = written(tree(f"<and>{A}{B}</and>", expression), "in.xml")
    ff.save(ff.load(path), tmp_path / "out.xml")
    assert [
        scram(path)["top"],
        scram(tmp_path / "out.xml")["top"],
        value(tmp_path / "out.xml"),
    ] == near([value(path)] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ("beta-factor", [0.2]),
        ("MGL", [0.2, 0.4]),
        ("alpha-factor", [0.7, 0.2, 0.1]),
        ("phi-factor", [0.7, 0.2, 0.1]),
    ],
)
def test_common_causes_agree_with_scram(written, model, factors):
    members = "".join(f'<basic-event name="p{at}"/>' for at in range(3))
    listed = "".join(f"<factor>{floats(factor)}</factor>" for factor in factors)
    group = (
        f'<define-CCF-group name="g" model="{model}"><members>{members}</members><distribution>'
        f"{floats(0.1)}</distribution><factors>{listed}</factors></define-CCF-group>"
    )
    path = written(tree(f'<atleast min="2">{members}</atleast>', more=group))
    assert value(path) == near(scram(path)["top"], rel=1e-5)


@pytest.mark.filterwarnings("ignore:Open-PSA does not allow")
@given(
    model=boolean_models()
    | models(["exp(0.3)", "erlang(3,2)", "weibull(2,3)", "uniform(0,4)"], delays=[], repeats=True)
)
def test_scram_accepts_what_we_export_and_agrees(model, tmp_path):
    ff.save(model, tmp_path / "out.xml")
    ours = ff.analyze(model, [1]).unreliability[0]
    assert ff.analyze(ff.load(tmp_path / "out.xml"), [1], failure="Top").unreliability[0] == near(
        ours, rel=1e-9
    )
    if model.name == "Random":
        assert scram(tmp_path / "out.xml", 1)["Top"] == near(ours, rel=1e-5)


def test_private_names_parameters_and_several_files(written):
    part = (
        f'<define-component name="P" role="private"><define-gate name="g">{A}</define-gate>'
        "<define-basic-event "
        f'name="a"><exponential><parameter name="r"/>{TIME}</exponential></define-basic-event>'
        "</define-component>"
    )
    main = tree(
        f'<and>{A}<gate name="U.P.g"/></and>',
        more=f'<define-fault-tree name="U">{part}</define-fault-tree>',
    )
    data = written(
        f'<opsa-mef><model-data><define-parameter name="r">{floats(0.01)}</define-parameter>'
        "</model-data></opsa-mef>",
        "data.xml",
    )
    included = written(
        main.replace("</opsa-mef>", '<include file="data.xml"/></opsa-mef>'), "both.xml"
    )
    assert [value([written(main, "main.xml"), data]), value(included)] == near(
        [-0.1 * math.expm1(-1)] * 2
    )
    assert ff.analyze(ff.load(included).with_parameters({"r": 0.02}), [100]).unreliability == near(
        [-0.1 * math.expm1(-2)]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree('<gate name="tpo"/>'), "3: <gate>: 'tpo' is not defined; did you mean 'top'"),
        (tree('<gate name="top"/>'), "3: .*cycle"),
        (tree(a=floats(1.5)), "4: fault 'a': the probability"),
        (tree(a=floats("0,5")), "has a comma"),
        (tree(a=floats(0.1, 0.2)), "'a' needs exactly one probability"),
        (
            tree(more='<define-substitution name="s"/>'),
            "6: <define-substitution> would change the answer",
        ),
        (tree(a=f"<periodic-test>{floats(*[1] * 10)}</periodic-test>"), "10 arguments"),
        (
            '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><opsa-mef>&b;</opsa-mef>',
            "entity 'a'",
        ),
    ],
)
def test_mistakes(written, text, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load(written(text))


def test_a_tree_without_probabilities_has_cut_sets_and_no_numbers(written, tmp_path):
    model = ff.load(written(tree(a="")))
    assert ff.cut_sets(model).count == ff.cut_sets(ff.load(written(tree()))).count
    for engine in ("auto", "simulate"):
        with pytest.raises(ff.UnsupportedError, match="'a' has no probability"):
            ff.analyze(model, [1], engine=engine)
    ff.save(model, tmp_path / "again.xml")
    assert ff.load(tmp_path / "again.xml").unquantified == {"a"}


def test_the_spelling_of_xfta(written):
    text = tree(
        '<basic-event name="a"/>', a=f"<exponential>{floats(0.5)}<mission-time/></exponential>"
    )
    found = ff.analyze(ff.load(written(text.replace("opsa-mef", "open-psa"))), [2])
    assert found.unreliability[0] == near(-math.expm1(-1))


@pytest.mark.parametrize(
    ("unit", "words"), [("fit", "'rate' in FIT"), ("years-1", "'rate' in years")]
)
def test_units_that_disagree(written, unit, words):
    rate = f'<define-parameter name="rate" unit="{unit}">{floats(0.1)}</define-parameter>'
    text = tree(
        a='<exponential><parameter name="rate"/><system-mission-time/></exponential>', more=rate
    )
    with pytest.warns(ff.FaultflowWarning, match=f"{words}; 'the mission time' in hours"):
        ff.load(written(text))


@pytest.mark.parametrize(
    ("tag", "arguments", "words"),
    [
        ("periodic-test", (1e-3, -30, 15), "period must be positive"),
        ("Weibull", (10, 0, 5), "shape must be positive"),
        ("GLM", (2, 1, 1), "on demand cannot exceed 1"),
    ],
)
def test_arguments_out_of_range(written, tag, arguments, words):
    with pytest.raises(ff.InputError, match=f"4: fault 'a'.*{words}"):
        ff.load(written(tree(a=f"<{tag}>{floats(*arguments)}<system-mission-time/></{tag}>")))


def test_check_lists_the_included_files(written, command):
    inner = written(tree(), "inner.xml")
    outer = written('<opsa-mef><include file="inner.xml"/></opsa-mef>', "outer.xml")
    assert command("check", outer, "--format", "json").json()["files"] == [str(outer), str(inner)]


def test_only_the_first_undefined_names_get_a_hint(written):
    gates = "".join(
        f'<define-gate name="g{at}"><event name="gg{at}"/></define-gate>' for at in range(300)
    )
    with pytest.raises(ff.InputError) as raised:
        ff.load(written(tree(more=gates)))
    assert len(raised.value.problems) == 300
    assert sum("did you mean" in problem for problem in raised.value.problems) == 20
