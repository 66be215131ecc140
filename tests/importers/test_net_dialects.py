"""Nets as GreatSPN, PIPE and the tools of process mining save them."""

import json
import math

import pytest
from hypothesis import given, settings
from typer.testing import CliRunner

import faultflow as ff
from faultflow.cli import app
from tests.support.comparing import near
from tests.support.decorating import Decoration, check_decorated, some_of

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


def page(
    name="Plant",
    *,
    tokens=1,
    wear='delay="1"',
    mend='delay="3"',
    takes="1",
    gives="1",
    nodes="",
    edges="",
):
    """Machines that wear one at a time, and a repair whose arcs have these multiplicities."""
    kind = "" if "type=" in mend else 'type="EXP"'
    return f"""<gspn name="{name}"><nodes>{nodes}
<place name="up" marking="{tokens}"/><place name="down"/>
<transition name="wear" type="EXP" nservers="1" {wear}/><transition name="mend" {kind} {mend}/>
</nodes><edges>{edges}
<arc kind="INPUT" tail="up" head="wear"/><arc kind="OUTPUT" tail="wear" head="down"/>
<arc kind="INPUT" tail="down" head="mend" mult="{takes}"/>
<arc kind="OUTPUT" tail="mend" head="up" mult="{gives}"/></edges></gspn>"""


def project(*pages):
    return f'<project name="p">{"".join(pages)}</project>'


PIPE = """<pnml><net id="n">
<place id="up"><initialMarking><value>Default,1</value></initialMarking></place><place id="down"></place>
<transition id="wear"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
<transition id="mend"><rate><value>3</value></rate><timed><value>true</value></timed></transition>
<arc id="a" source="up" target="wear"></arc><arc id="b" source="wear" target="down"></arc>
<arc id="c" source="down" target="mend"></arc><arc id="d" source="mend" target="up"></arc>
</net></pnml>"""


def section(**stated):
    listed = "".join(f'<property key="{key}">{text}</property>' for key, text in stated.items())
    return f'<toolspecific tool="StochasticPetriNet" version="0.2">{listed}</toolspecific>'


def mined(whole_net="", **mend):
    wear = section(distributionType="EXPONENTIAL", distributionParameters=40)
    stated = {"distributionType": "EXPONENTIAL", "distributionParameters": 10, **mend}
    text = PIPE.replace("<rate><value>1</value></rate>", wear)
    text = text.replace("<rate><value>3</value></rate>", section(**stated))
    text = text.replace("<timed><value>true</value></timed>", "")
    return text.replace('<net id="n">', f'<net id="n">{whole_net}')


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("nets") / "net.xml"


def loaded(path, text, **options):
    path.write_text(text)
    return ff.load_net(path, **options)


def long_run(path, text, **options):
    return ff.analyze_net(loaded(path, text, **options), None, ["down"])["down"]


TWO_PAGES = project(page("Old"), '<dta name="Watch"/>', page("New", mend='delay="9"'))


def test_root_chooses_a_page(path):
    assert long_run(path, TWO_PAGES, root="Old") == near(1 / 4)
    assert long_run(path, TWO_PAGES, root="New") == near(1 / 10)


@pytest.mark.parametrize(
    ("text", "root", "message"),
    [
        (TWO_PAGES, None, "--root.*'Old', 'New'"),
        (TWO_PAGES, "new", "no page 'new'; did you mean 'New'"),
        (TWO_PAGES, "Watch", "'Watch' is no plain net"),
        (project(page("Old")), "Other page", "no page 'Other page'"),
        (project(page(), page()), "Plant", "several pages"),
    ],
)
def test_a_page_is_never_guessed(path, text, root, message):
    with pytest.raises(ff.InputError, match=message):
        loaded(path, text, root=root)


FLUSH = "Max[1, #down]"
BATCH = project(page(tokens=2, mend='delay="1" nservers="1"', takes=FLUSH, gives="#down"))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # A repair of all at once: 0, 1 and 2 are down for 1/2, 1/4 and 1/4 of the time.
        ({"takes": FLUSH, "gives": "#down"}, 3 / 4),
        ({"takes": "#down", "gives": "#down"}, 3 / 4),
        ({"takes": "If[#down = 2, 2, 1]", "gives": "2 - #up"}, 3 / 4),
        # One token at a time, by two servers: the shares are as 1 : 1 : 1/2.
        ({"takes": "Min[1, #down]", "gives": "Min[1, #down]"}, 4 / 5),
        # The output is that of the marking before the fixed arc took its token.
        ({"gives": "Min[1, #down]"}, 4 / 5),
        # Wear stops while as many are down as up, so at most one is down.
        ({"edges": '<arc kind="INHIBITOR" tail="down" head="wear" mult="Max[1, #up]"/>'}, 1 / 2),
    ],
)
def test_arcs_depend_on_the_marking(path, options, expected):
    assert long_run(path, project(page(tokens=2, mend='delay="1"', **options))) == near(expected)


def test_a_fixed_time_flushes_a_place(path):
    # The first failure comes after 1 on average; the repair takes 1, in which the other may fail.
    text = project(page(tokens=2, mend='type="GEN" delay="I[1]"', takes=FLUSH, gives="#down"))
    assert long_run(path, text) == near((1 + math.exp(-1)) / 2)


@pytest.mark.parametrize("method", ["auto", "forward", "regenerative", "collocation", "simulate"])
def test_every_method_follows_a_varying_arc(path, method):
    # The chain's distance from its long run of 3/4 is (3/4 + t/2) exp(-2t).
    path.write_text(BATCH)
    question = ["--reward", "down", "--time", "1", "--method", method, "--format", "json"]
    seed = ["--seed", "1"] if method == "simulate" else []
    result = CliRunner().invoke(app, ["net", str(path), *question, *seed], catch_exceptions=False)
    found = json.loads(result.stdout)["rewards"]["down"]
    assert found == near([0.75 - 1.25 * math.exp(-2)], rel=0.03 if seed else 1e-6)


@pytest.mark.parametrize("tokens", ["Max[Mod[#down,3],1]", "Max[#down % 3, 1]", "Max[#down^1, 1]"])
def test_a_remainder_or_a_power_is_whole(path, tokens):
    # Both machines are mended at once, so 0, 1 and 2 are down for 1/2, 1/4 and 1/4 of the time.
    text = project(page(tokens=2, mend='delay="1" nservers="1"', takes=tokens, gives=tokens))
    assert long_run(path, text) == near(3 / 4)


@pytest.mark.parametrize("inside", ["", "<value></value>", "<text/><graphics/>"])
def test_an_empty_marking_is_no_token(path, inside):
    text = PIPE.replace('id="down">', f'id="down"><initialMarking>{inside}</initialMarking>')
    assert long_run(path, text) == near(1 / 4)


def test_an_error_within_a_place_has_one_line(path):
    text = PIPE.replace('id="down">', 'id="down">\n<initialMarking><n>1</n></initialMarking>')
    with pytest.raises(ff.InputError, match=r":3: place 'down': <initialmarking>: it states"):
        long_run(path, text)


@pytest.mark.parametrize("suffix", ["pnml", "xpn", "json"])
def test_a_varying_arc_is_exported(path, tmp_path, suffix):
    path.write_text(BATCH)
    target = tmp_path / f"out.{suffix}"
    assert CliRunner().invoke(app, ["convert", str(path), str(target)]).exit_code == 0
    assert ff.analyze_net(ff.load_net(target), None, ["down"])["down"] == near(3 / 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"takes": "#down / 2"}, "whole number.*Floor"),
        ({"takes": "Mod[#down, 1.5]"}, "whole number"),
        ({"takes": "Mod[#down - 1, 3]"}, "negative number"),
        ({"takes": "2 ^ (#down - 1)"}, "whole number"),
        ({"takes": "#down - 1", "gives": "0"}, "gives 'down' -1 tokens"),
        ({"edges": '<arc kind="INPUT" tail="down" head="mend" mult="#down"/>'}, "listed twice"),
        ({"mend": 'type="GEN" delay="I[#down]"'}, "depends on the marking"),
        ({"nodes": '<constant name="a" value="b"/><constant name="b" value="a"/>'}, "each other"),
        ({"nodes": '<constant name="n" consttype="INTEGER" value="3/2"/>'}, "INTEGER"),
    ],
)
def test_a_doubtful_formula_is_refused(path, options, message):
    with pytest.raises(ff.InputError, match=message):
        long_run(path, project(page(**options)))


def test_a_computed_constant_follows_its_source(path):
    nodes = '<constant name="mu" value="1 / mttr"/><constant name="mttr" value="0.5"/>'
    net = loaded(path, project(page(mend='delay="mu"', nodes=nodes)))
    assert ff.analyze_net(net, None, ["down"])["down"] == near(1 / 3)
    assert ff.analyze_net(net.with_parameters({"mttr": 3}), None, ["down"])["down"] == near(3 / 4)


def test_weights_choose_among_fixed_times_that_tie(path):
    nodes = '<place name="lost"/><transition name="scrap" type="GEN" delay="I[1]" weight="3"/>'
    edges = (
        '<arc kind="INPUT" tail="down" head="scrap"/><arc kind="OUTPUT" tail="scrap" head="lost"/>'
    )
    net = loaded(path, project(page(mend='type="GEN" delay="I[1]"', nodes=nodes, edges=edges)))
    # A round takes 2, and is the last with probability 3/4.
    assert ff.net_mean_time(net, stop="lost > 0").mean_time == near(2 * 4 / 3)


def test_prom_states_a_mean_and_pm4py_a_rate(path):
    with pytest.warns(ff.FaultflowWarning, match="read as a mean"):
        assert long_run(path, mined(section(timeUnit="hours"))) == near(10 / 50)
    with pytest.warns(ff.FaultflowWarning, match="read as a mean"):
        assert long_run(path, mined(trainingData="9;11")) == near(10 / 50)
    with pytest.warns(ff.FaultflowWarning, match="read as a rate.*mean"):
        assert long_run(path, mined()) == near(40 / 50)


def test_a_policy_is_refused_where_it_matters(path):
    age = section(executionPolicy="race (age memory)")
    assert long_run(path, mined(age)) == near(10 / 50)
    with pytest.raises(ff.InputError, match="age memory"):
        loaded(path, mined(age, distributionType="DETERMINISTIC"))
    with pytest.raises(ff.InputError, match="preselection"):
        loaded(path, mined(section(executionPolicy="global preselection")))
    with pytest.raises(ff.InputError, match="differ in priority"):
        loaded(path, mined(age, priority=1))


def test_pipe_may_name_a_rate_and_list_unused_colours(path):
    text = PIPE.replace("<value>3<", "<value>mu<").replace("Default,1", "Default,1,Red,0")
    text = text.replace("</net>", '<definition id="mu" name="mu" expression="7"/></net>')
    assert long_run(path, text) == near(1 / 8)


GREATSPN_DECORATIONS = [
    Decoration('<place name="up"', ' magnets="FOUR_CARDINAL" x="1.0" y="2.0" label-x="0.5"'),
    Decoration('<place name="down"', ' partition="A" shown-as="d_1" alt-name-fn="LATEX_TEXT"'),
    Decoration('<transition name="wear"', ' rotation="1.57" delay-y="1.0" superposition-tags="a"'),
    Decoration('<transition name="mend"', ' guard="True"'),
    Decoration('tail="up"', ' head-magnet="2" tail-magnet="0" mult-k="0.5" broken="true"'),
    Decoration('<gspn name="Plant"', ' show-color-cmd="false" zoom="125"'),
    Decoration("<nodes>", '<text-box name="__textBox0" x="1" y="1">Pumps</text-box>'),
    Decoration("<nodes>", '<template name="t" type="REAL" last-binding="2"/>'),
    Decoration("<nodes>", '<constant name="spare" consttype="INTEGER" value="2"/>'),
    Decoration("<nodes>", '<color-class name="C" definition="c{1..2}"/>'),
    Decoration("<edges>", '<arc kind="OUTPUT" tail="mend" head="down" mult="0"/>'),
    Decoration("</gspn>", '<measures gspn-name="Plant" name="M"><formulas/></measures>'),
    Decoration("</gspn>", '<!-- saved --><dta name="Watch"/><resource-list/>'),
    Decoration("</gspn>", page("Draft"), "Draft"),
    Decoration("</gspn>", '<multinet name="Both"/>', "Both"),
    Decoration('<place name="down"', ' domain="C"', "colour"),
    Decoration('<place name="down"', ' type="CONTINUOUS"', "discrete"),
    Decoration('<place name="down"', ' capacity="1"', "capacity"),
    Decoration('<transition name="wear"', ' priority="2"', "priority"),
    Decoration('<gspn name="Plant"', ' time-scale="60"', "time-scale"),
    Decoration("<edges>", '<arc kind="RESET" tail="up" head="mend"/>', "reset"),
    Decoration("<nodes>", '<place name="q"><marking>2</marking></place>', "marking"),
]
PIPE_DECORATIONS = [
    Decoration('<net id="n">', '<token id="Default" enabled="true"/><token id="Red"/>'),
    Decoration('<net id="n">', '<labels x="1" y="1"><text>Pumps</text></labels>'),
    Decoration(
        '<net id="n">', '<stategroup id="G"><statecondition>down == 1</statecondition></stategroup>'
    ),
    Decoration('<net id="n">', '<definition id="r" name="r" expression="5" defType="real"/>'),
    Decoration(
        '<net id="n">',
        '<place id="idle"/><arc source="idle" target="wear" type="inhibitor"><inscription/></arc>',
    ),
    Decoration('<place id="up">', '<graphics><position x="1" y="2"/></graphics>'),
    Decoration('<place id="up">', "<capacity><value>0</value></capacity>"),
    Decoration('<transition id="wear">', "<orientation><value>90</value></orientation>"),
    Decoration('<transition id="mend">', '<toolspecific tool="ProM" activity="mend"/>'),
    Decoration(
        'target="wear">', '<arcpath id="0" x="1" y="1"/><tagged><value>false</value></tagged>'
    ),
    Decoration('target="mend">', "<inscription><value>Default,1,Red,0</value></inscription>"),
    Decoration('<place id="down">', "<initialMarking><value>Red,1</value></initialMarking>", "Red"),
    Decoration('target="up">', "<inscription><value>Blue,1</value></inscription>", "Blue"),
    Decoration(
        'target="up">', "<inscription><value>Default,#(down)</value></inscription>", "#(down)"
    ),
    Decoration('target="up">', '<type value="reset"/>', "reset"),
    Decoration('<arc id="d"', ' weight="2"', "weight"),
    Decoration('<net id="n">', '<place id="q" initialMarking="2"/>', "initialmarking"),
    Decoration('<net id="n">', '<place id="q" invariant="5"/>', "invariant"),
    Decoration(
        '<transition id="mend">',
        '<toolspecific tool="WoPeD"><time>5</time></toolspecific>',
        "WoPeD",
    ),
    Decoration('<transition id="mend">', "<delay>5</delay>", "delay"),
]


@settings(max_examples=150, derandomize=True)
@given(some_of(GREATSPN_DECORATIONS))
def test_a_decorated_project_is_the_same_or_says_why(path, decorations):
    check_decorated(project(page()), decorations, lambda text: long_run(path, text), 1 / 4)


@settings(max_examples=150, derandomize=True)
@given(some_of(PIPE_DECORATIONS))
def test_decorated_pnml_is_the_same_or_says_why(path, decorations):
    check_decorated(PIPE, decorations, lambda text: long_run(path, text), 1 / 4)


def test_an_unknown_attribute_of_oris_is_named(path, tmp_path):
    path.write_text(PIPE)
    target = tmp_path / "out.xpn"
    CliRunner().invoke(app, ["convert", str(path), str(target)], catch_exceptions=False)
    with pytest.warns(ff.FaultflowWarning, match="clock-rate"):
        loaded(path, target.read_text().replace(" lambda=", ' clock-rate="2" lambda='))
