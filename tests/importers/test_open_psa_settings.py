"""`set-basic-event` in the event trees of Open-PSA. A has the probability 0.1, B 0.2 and C 0.3."""

import math

import pytest

import faultflow as ff
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore:the paths of .I. add up to")

FILE = """<opsa-mef><define-initiating-event name="I" event-tree="T"/>
<define-event-tree name="T"><define-functional-event name="F"/>
<define-sequence name="S"/><define-sequence name="R"/><initial-state>%s</initial-state></define-event-tree>
<define-fault-tree name="FT">
<define-gate name="AB"><or><basic-event name="A"/><basic-event name="B"/></or></define-gate>
<define-gate name="AC"><or><basic-event name="A"/><basic-event name="C"/></or></define-gate>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-basic-event name="B"><float value="0.2"/></define-basic-event>
<define-basic-event name="C"><float value="0.3"/></define-basic-event>
<define-parameter name="p"><float value="0.5"/></define-parameter>
<define-CCF-group name="G" model="beta-factor"><members><basic-event name="M"/><basic-event name="N"/></members>
<distribution><float value="0.1"/></distribution><factor><float value="0.1"/></factor></define-CCF-group>
</define-fault-tree></opsa-mef>"""
END = '<sequence name="S"/>'


def setting(name, value, extra=""):
    expression = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f'<set-basic-event name="{name}" {extra}>{expression}</set-basic-event>'


def collect(name):
    return f'<collect-formula><event name="{name}"/></collect-formula>'


@pytest.fixture
def tree(written):
    return lambda *steps: ff.load(written(FILE % "".join(steps), "tree.xml"))


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([setting("A", 0.5), collect("AB")], 1 - 0.5 * 0.8),
        ([collect("AB"), setting("A", 0.5)], 1 - 0.9 * 0.8),
        ([setting("A", 0.5), setting("A", 0.7), collect("A")], 0.7),
        ([collect("AB"), setting("A", 0.5), setting("A", 0.1), collect("AC")], 0.1 + 0.9 * 0.06),
        ([setting("A", 0.5), collect("AB"), setting("C", 0.4), collect("AC")], 0.5 + 0.5 * 0.08),
        ([setting("A", 0.5), collect("AB"), setting("A", 0.5), collect("AC")], 0.5 + 0.5 * 0.06),
    ],
)
def test_a_value_holds_for_the_formulas_after_it_and_they_share_the_event(tree, steps, expected):
    model = tree(*steps, END)
    assert ff.sequences(model).total == near(expected)
    assert ff.analyze(model, failure="AB").unreliability == near([1 - 0.9 * 0.8])


def test_a_value_stays_on_its_own_branch(tree):
    model = tree(
        '<fork functional-event="F">',
        f'<path state="hot">{setting("A", 0.5)}{collect("A")}{END}</path>',
        f'<path state="cold">{collect("A")}<sequence name="R"/></path></fork>',
    )
    assert ff.sequences(model).sequences == {"I": {"S": near(0.5), "R": near(0.1)}}


def test_a_value_follows_its_parameter_and_the_time(tree):
    life = '<exponential><parameter name="p"/><system-mission-time/></exponential>'
    model = tree(setting("A", life), collect("A"), END)
    assert ff.sequences(model.with_parameters({"p": 2}), 1).total == near(-math.expm1(-2))


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([collect("AB"), setting("A", 0.5), collect("AC")], "'A' was collected with another value"),
        ([setting("AB", 0.5)], "must be a basic event"),
        ([setting("A", 0.5, 'direction="both"')], "set forward"),
        ([setting("M", 0.5)], "common-cause group"),
        ([setting("A", 1.5), collect("A")], "between 0 and 1"),
    ],
)
def test_a_setting_without_one_meaning_is_refused(tree, steps, cause):
    with pytest.warns(ff.FaultflowWarning, match=f"event trees are left out.*{cause}"):
        assert not tree(*steps, END).event_trees
