import json

import pytest
from typer.testing import CliRunner

import faultflow as ff
from faultflow.cli import app
from tests.support.comparing import near

PNPRO = """<project name="p"><gspn name="machines"><nodes>
<template name="N" type="INTEGER"/><constant name="mu" value="2" consttype="REAL"/>
<place name="up" marking="N"/><place name="down"/>
<transition name="fail" type="EXP" delay="1"/>
<transition name="mend" type="EXP" delay="mu" nservers="1" guard="#down &gt; 0"/>
</nodes><edges>
<arc head="fail" tail="up" kind="INPUT"/><arc head="down" tail="fail" kind="OUTPUT"/>
<arc head="mend" tail="down" kind="INPUT"/><arc head="up" tail="mend" kind="OUTPUT"/>
<arc head="fail" tail="down" kind="INHIBITOR" mult="2"/>
</edges></gspn></project>"""
PNML = """<pnml><net id="n"><page id="g">
<place id="p1"><name><text>queue</text></name><capacity><value>2</value></capacity></place>
<transition id="in"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
<transition id="out"><toolspecific tool="StochasticPetriNet">
<property key="distributionType">EXPONENTIAL</property>
<property key="distributionParameters">2</property></toolspecific></transition>
<arc id="a" source="in" target="p1"/><arc id="b" source="p1" target="out"><type value="normal"/></arc>
</page></net></pnml>"""


def written(tmp_path, text):
    (tmp_path / "net.xml").write_text(text)
    return str(tmp_path / "net.xml")


def answer(*arguments):
    result = CliRunner().invoke(app, [*arguments, "--format", "json"], catch_exceptions=False)
    return json.loads(result.stdout)


def test_greatspn_has_infinite_servers_by_default(tmp_path):
    # The shares of 0, 1 and 2 failed machines out of 3 are as 1 : 3/2 : 3/2.
    found = answer("net", written(tmp_path, PNPRO), "--set", "N=3", "--reward", "down", "--steady")
    assert found["steady"]["down"] == near(4.5 / 4)


def test_a_template_is_swept(tmp_path):
    path = written(tmp_path, PNPRO)
    found = answer("sweep", path, "--vary", "N=1,2", "--mean-time", "--stop", "down>0")
    assert found["mean_time"] == near([1, 0.5])


def test_pnml_has_capacities_and_two_ways_to_time(tmp_path):
    with pytest.warns(ff.FaultflowWarning, match="'out' is read as a rate"):
        net = ff.load_net(written(tmp_path, PNML))
    found = ff.analyze_net(net, None, ["queue"])
    assert found["queue"] == near(4 / 7)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PNPRO, 'mult="2"', 'mult="#up"', "arc from 'down' to 'fail'.*depends on the marking"),
        (PNPRO, "#down &gt; 0", "x in C", "transition 'mend': the guard"),
        (PNPRO, 'type="EXP" delay="1"', 'type="GEN" delay="Pareto[1,2]"', "'fail'.*Pareto"),
        (PNPRO, 'name="down"', 'name="down" domain="C"', "'down' has a colour"),
        (PNPRO, 'nservers="1"', 'nserver="1"', "unknown attribute 'nserver'"),
        (PNML, '"normal"', '"reset"', "arc from 'p1' to 'out'.*'reset'"),
        (PNML, "EXPONENTIAL", "HISTOGRAM", "'out'.*HISTOGRAM"),
        (PNML, "<timed><value>true</value></timed>", "", "'in': it has no timing"),
        (PNML, "<value>2</value>", "<value>Red,1,Blue,1</value>", "one colour"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, text, old, new, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load_net(
            written(tmp_path, text.replace(old, new)),
            parameters={"N": 2} if text is PNPRO else None,
        )


def test_a_template_needs_a_value(tmp_path):
    with pytest.raises(ff.InputError, match="--set N=VALUE"):
        ff.load_net(written(tmp_path, PNPRO))
