import json
import math
import warnings
import zipfile

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import faultflow as ff
from faultflow import limits
from faultflow.cli import app
from tests.support.comparing import near
from tests.support.mixed_models import mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")

XMI = """<xmi:XMI xmlns:xmi="x"><uml:Model name="M">
<packagedElement xmi:type="uml:DataType" xmi:id="years" name="time[year]"/>
<packagedElement xmi:type="uml:Class" xmi:id="P" name="Pump">
 <ownedAttribute xmi:id="life" name="MTBF" type="years" aggregation="composite">
  <defaultValue xmi:type="uml:LiteralString" value="2"/></ownedAttribute>
 <ownedAttribute xmi:type="uml:Port" xmi:id="power" name="power" type="P" aggregation="composite"/>
</packagedElement>
<packagedElement xmi:type="uml:Class" xmi:id="B" name="Base">
 <ownedAttribute xmi:id="old" name="pumps" type="P" aggregation="composite"/></packagedElement>
<packagedElement xmi:type="uml:Class" xmi:id="R" name="Rig"><generalization general="B"/>
 <ownedAttribute xmi:id="new" name="mains" redefinedProperty="old" aggregation="composite">
  <xmi:Extension><modelExtension><lowerValue value="2"/><upperValue value="2"/></modelExtension>
  </xmi:Extension></ownedAttribute>
 <ownedAttribute name="worn" aggregation="composite"><type href="other.uml#P"/>
  <defaultValue instance="I"/></ownedAttribute>
 <ownedAttribute name="neighbour" type="P"/>
</packagedElement>
<packagedElement xmi:type="uml:InstanceSpecification" xmi:id="I">
 <slot definingFeature="life"><value xmi:type="uml:LiteralReal" value="0.5"/></slot></packagedElement>
<packagedElement xmi:type="uml:Association" memberEnd="e1 e2">
 <ownedEnd xmi:id="e1" name="spare" type="P" aggregation="composite"/><ownedEnd xmi:id="e2" type="R"/>
</packagedElement></uml:Model><sysml:Block base_Class="R"/></xmi:XMI>"""
PLANT = """package Plant {
  part def Pump { port power; }
  part def BigPump :> Pump;
  part def Rig { part supply; part pumps : Pump[2]; part big : BigPump;
                 connect supply to pumps.power; }
}"""
LOGIC = """types:
  Pump: {parameters: {wear: 1}, faults: {seal: {rate: wear}}}
  Rig: {failures: {dry: "all(pumps[*].seal, big.seal)"}}
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**texts):
        names = [name.replace("_", ".") for name in texts]
        for name, text in zip(names, texts.values()):
            (tmp_path / name).write_text(text)
        return names

    return write


def paths(model):
    return [component.name for component in model.components[1:]]


def test_xmi_with_redefinition_hidden_bounds_slots_and_an_association(files):
    model = ff.load(files(rig_uml=XMI))
    assert paths(model) == ["mains[1]", "mains[2]", "worn", "spare"]
    assert ff.mttf(model).mttf == near(8760 / (3 / 2 + 2))


def test_a_cameo_archive_and_one_that_is_too_large(files, monkeypatch):
    with zipfile.ZipFile("rig.mdzip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("com.nomagic.magicdraw.uml_model.model", XMI)
    assert len(ff.load("rig.mdzip").components) == 5
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    with pytest.raises(ff.LimitError, match="bytes in an archive"):
        ff.load("rig.mdzip")


def test_a_reference_is_not_followed_out_of_the_given_files(files):
    other = '<uml:Model><packagedElement xmi:type="uml:Class" xmi:id="Q" name="Far"/></uml:Model>'
    near = XMI.replace('href="other.uml#P"', 'xmi:type="uml:Class" href="other.uml#Q"')
    names = files(rig_uml=near, other_uml=other)
    with pytest.warns(ff.FaultflowWarning, match="'worn' is left out"):
        assert "worn" not in paths(ff.load(names[0]))
    assert "worn" in paths(ff.load(names))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("part all : W[*]; part a : W :> all; part b[2] subsets all;", ["a", "b[1]", "b[2]"]),
        ("part w : W[2]; part left :> w = w#(1); ref part other : W;", ["w[1]", "w[2]"]),
        ("attribute n = 1 + 1; part w : W[n];", ["w[1]", "w[2]"]),
        ("doc /* part x; */ part <s> 'a b' : Wheel; //* part y; */ action go { part z; }", ["a b"]),
        ("part w : W[0..3]; part v : Parts::Part; part u[2..*];", ["v", "u[1]", "u[2]"]),
    ],
)
def test_what_counts_as_a_part(files, body, expected):
    library = "package L { package M { part def W; alias Wheel for W; } }"
    text = f"package P {{ import L::**; part def Car {{ {body} }} }}"
    assert paths(ff.load(files(car_sysml=text, library_sysml=library), root="Car")) == expected


def test_values_follow_redefinition_references_and_units(files):
    text = """part def Pump { attribute life default 10 [h]; attribute mtbf = 2 * life; }
    part def Rig { attribute scale = 3; part a : Pump; part b : Pump { :>> life = scale * 1 [d]; }
                   part c { attribute failureRate = 1 / 100 [min]; } }
    part site : Rig { :>> scale = 1; :>> a.life = 5 [SI::h]; }"""
    assert ff.mttf(ff.load(files(site_sysml=text))).mttf == near(1 / (0.1 + 1 / 48 + 0.6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("part def A {\n part b\n part c; }", "a.sysml:3: expected ';'"),
        ("part def A {\n prat b : A; }", "a.sysml:2: 'prat' starts no statement"),
        ("part def A {\n action go\n part c; }", "a.sysml:2: expected ';'"),
        ("part def A {\n part b : Gone; }", "a.sysml:2: 'Gone' is not declared"),
        ("part def A {\n part b; /* open", "a.sysml:2: the comment"),
        ("part def A { part b : B; } part def B { part a : A; }", "A -> B -> A"),
        ("part def A { attribute mtbf = 3 [kg]; }", "no unit of time"),
        ("part def A { attribute mtbf = 3 [1/h]; }", "mtbf"),
        ("part def A :> B; part def B :> A;", "specialise each other"),
        ("part def A { metadata x : AND about y; }", "import DGBMetadata"),
    ],
)
def test_mistakes_are_refused_with_their_place(files, text, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load(files(a_sysml=text), root="A")


def test_a_model_that_would_grow_too_large_is_refused(files):
    text = (
        "".join(f"part def B{at} {{ part p : B{at + 1}[100]; }}" for at in range(9))
        + "part def B9;"
    )
    with pytest.raises(ff.LimitError, match="elements in a model"):
        ff.load(files(big_sysml=text))


def test_logic_reaches_the_blocks_that_specialise_its_own(files):
    model = ff.load(files(plant_sysml=PLANT, logic_yaml=LOGIC), parameters={"Pump.wear": 2})
    assert ff.analyze(model, [1]).unreliability[0] == near((1 - math.exp(-2)) ** 3)
    assert [one.type for one in model.components] == [None, "supply", "Pump", "Pump", "BigPump"]


def test_logic_without_a_block_and_blocks_without_logic_are_named(files):
    with pytest.warns(ff.FaultflowWarning) as caught:
        ff.load(files(plant_sysml=PLANT, logic_yaml=LOGIC + "  Valve: {faults: {a: {rate: 1}}}"))
    messages = "\n".join(str(one.message) for one in caught)
    assert "logic for 'Valve', but no such block" in messages
    assert "no failure logic: 'supply'" in messages


def test_a_mistake_in_the_logic_has_its_line(files):
    with pytest.raises(ff.InputError, match=r"logic\.yaml:3.*sael"):
        ff.load(files(plant_sysml=PLANT, logic_yaml=LOGIC.replace("big.seal", "big.sael")))


def test_a_fault_tree_names_parts_or_blocks_that_are_used_once(files):
    def tree(component):
        nodes = [
            {
                "externalId": "f",
                "label": "Wear",
                "nodeType": "BASIC_EVENT",
                "pdf": "exp(1)",
                "componentName": component,
            },
            {
                "externalId": "t",
                "label": "Stop",
                "nodeType": "FAILURE",
                "pdf": "dirac(0)",
                "componentName": "Rig",
            },
        ]
        parentings = [{"parentId": "t", "childId": "f"}]
        return json.dumps(
            {"faultTree": {"nodes": nodes, "parentings": parentings, "topEvents": ["t"]}}
        )

    assert ff.load(files(plant_sysml=PLANT, tree_json=tree("BigPump"))).faults[0].component == "big"
    with pytest.raises(ff.InputError, match="'Pump' is used as"):
        ff.load(files(plant_sysml=PLANT, tree_json=tree("Pump")))


def test_the_skeleton_loads_and_is_never_written_over_logic(files, tmp_path):
    files(plant_sysml=PLANT)
    arguments = ["convert", "plant.sysml", "logic.yaml"]
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert '{from: supply.FAILURE, to: "pumps[*].power"}' in (tmp_path / "logic.yaml").read_text()
    assert "big.power" in ff.load(["plant.sysml", "logic.yaml"]).events
    files(logic_yaml=LOGIC)
    assert "no skeleton" in str(CliRunner().invoke(app, arguments).exception)
    assert (tmp_path / "logic.yaml").read_text() == LOGIC


def test_the_block_diagram_shows_multiplicities(files):
    assert "pumps [2]" in ff.draw(ff.load(files(plant_sysml=PLANT))).to_svg()


def test_metadata_in_a_definition_with_multiplicity_and_a_dependency(files):
    text = """package P { import DGBMetadata::DFTElements::*;
      part def Pump { metadata stop : BE_CONSTANT_DISTRIBUTION { prob = 0.5; } }
      part rig { part pumps : Pump[3];
        metadata flood : BE_EXPONENTIAL_DISTRIBUTION { :>> rate = 1 [1/d]; }
        metadata wet : FDEP about pumps::stop { trigger_element = flood; }
        metadata low : VOT about pumps::stop { k = 2; } }
      metadata TOP_LEVEL about rig::low; }"""
    found = ff.analyze(ff.load(files(rig_sysml=text)), [24])
    assert found.unreliability[0] == near(1 - 0.5 / math.e)


@settings(max_examples=25)
@given(st.integers(0, 10**9))
def test_what_is_written_reads_back_with_the_same_answer(tmp_path_factory, seed):
    model = mixed_model(seed, without=("general", "maintenance", "class", "network", "odd"))
    path = tmp_path_factory.mktemp("sysml") / "model.sysml"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            ff.save(model, path)
            expected = ff.availability(model, [1.3], engine="direct")
        except (ff.UnsupportedError, ff.LimitError):
            assume(False)
        found = ff.availability(ff.load(path, dialect=model.dialect), [1.3], engine="direct")
    assert found.unavailability == near(expected.unavailability, rel=1e-6)
