"""SysML as people write it: bindings, libraries, expressions and value types."""

import math

import pytest
from hypothesis import given, settings

import faultflow as ff
from tests.support.comparing import near
from tests.support.decorating import Decoration, check_decorated, some_of

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sysml")


def total_rate(folder, text, root="Rig"):
    """The hazard up to one hour, which for parts in series is the sum of their rates."""
    path = folder / ("model.uml" if text.startswith("<") else "model.sysml")
    path.write_text(text)
    (unreliability,) = ff.analyze(ff.load(path, root=root), [1]).unreliability
    return -math.log1p(-unreliability)


def plant(rig, around=""):
    return f"""package Plant {{ {around}
part def Pump {{ attribute failureRate default 0.01 [1/h]; attribute r = 0.5 [1/h]; }}
part def Skid {{ part p : Pump; }}
part def Rig {{ part p : Pump; part q : Pump; {rig} }} }}"""


R = "attribute r = 0.07 [1/h];"


@pytest.mark.parametrize(
    ("rig", "around", "expected"),
    [
        (R + "bind p.failureRate = r;", "", 0.08),
        (R + "bind r = p.failureRate;", "", 0.08),
        (R + "binding same bind [1] p.failureRate = [1] r;", "", 0.08),
        (R + "bind q.failureRate = p.failureRate; bind r = p.failureRate;", "", 0.14),
        (R + "attribute s; bind p.failureRate = s; bind s = r;", "", 0.08),
        (R + "attribute s = r; bind p.failureRate = s; bind s = r;", "", 0.08),
        (R + "part more : Pump[3]; bind more.failureRate = r;", "", 0.23),
        (R + "part s : Skid; part t : Skid; bind s.p.failureRate = r;", "", 0.10),
        ("attribute s = 0.07 [1/h]; part x : Pump { bind failureRate = s; }", "", 0.09),
        ("part x : Pump { bind failureRate = r; }", "", 0.52),
        ("bind p.failureRate = 0.07 [1/h];", "", 0.08),
        ("bind p.failureRate = q.failureRate;", "", 0.02),
        ("bind p.failureRate = Data::r;", f"package Data {{ {R} }}", 0.08),
        (
            "part x : Pump { :>> failureRate = 0.07 [1/h]; } bind x.failureRate = p.failureRate;",
            "",
            0.15,
        ),
        (
            R + "part m : Motor; bind m.wear = r;",
            "part def Motor { attribute wear default 0 [1/h]; attribute failureRate = 2 * wear; }",
            0.16,
        ),
        (
            "part a : Unit { :>> s = 0.07 [1/h]; } part b : Unit { :>> s = 0.2 [1/h]; }",
            "part def Unit { attribute s; part p : Pump; bind p.failureRate = s; }",
            0.29,
        ),
        (R + "calc life : Life; bind life.rate = r; bind p.failureRate = r;", "", 0.08),
        (R + "binding of p.failureRate = r;", "", 0.08),
        ("ref part spare : Pump; bind spare = p;", "", 0.02),
    ],
)
def test_bind_makes_two_values_one(folder, rig, around, expected):
    assert total_rate(folder, plant(rig, around)) == near(expected)


@pytest.mark.parametrize("reference", ["d : Pump = x;", "d : Pump ::> x;", "d : Pump; bind d = x;"])
def test_a_value_is_read_through_a_reference(folder, reference):
    parts = "part x : Pump { :>> failureRate = 0.05 [1/h]; } part z { attribute failureRate = d.failureRate; }"
    assert total_rate(folder, plant(f"ref part {reference} {parts}")) == near(0.12)


def test_a_package_may_bind_a_value_of_its_part(folder):
    text = plant("", f"{R} part site : Rig; bind site.p.failureRate = r;")
    assert total_rate(folder, text, root="site") == near(0.08)
    assert total_rate(folder, text, root="Rig") == near(0.02)


@pytest.mark.parametrize(
    ("rig", "around", "message"),
    [
        (R + "bind p.failureRate = r; bind p.failureRate = q.r;", "", "different values"),
        ("attribute s default 1 [1/h]; bind p.failureRate = s;", "", "different values"),
        ("bind p.failureRate = missing;", "", "bind: 'missing'"),
        (
            R + "ref part duty = p; bind duty.failureRate = r;",
            "",
            "reference in 'duty.failureRate'",
        ),
        (R + "ref part duty : Pump = p; bind duty.failureRate = r;", "", "reference in 'duty"),
        ("calc life : Life; bind p.failureRate = life.result;", "", "bind: 'life.result'"),
        ("bind p = q;", "", "bind makes one part of 'p' and 'q'"),
        (
            R + "bind r = shared; bind p.failureRate = shared;",
            "attribute shared;",
            "out of a definition",
        ),
    ],
)
def test_a_doubtful_binding_is_refused(folder, rig, around, message):
    with pytest.raises(ff.InputError, match=message):
        total_rate(folder, plant(rig, around))


OWN_LIBRARY = """package DGBMetadata { package DFTElements {
package DFTGates { metadata def OR; metadata def PDEP; }
package DFTBEs { metadata def BE { attribute dormancy; }
  metadata def BE_EXPONENTIAL_DISTRIBUTION :> BE { attribute rate; } }
metadata def TOP_LEVEL; public import DFTGates::*; public import DFTBEs::*; } }"""
ANNOTATED = """package Plant { private import DGBMetadata::DFTElements::*;
metadata def Wear :> DGBMetadata::DFTElements::DFTBEs::BE_EXPONENTIAL_DISTRIBUTION { :>> rate = 0.03; }
part Rig { part a { metadata stop : Wear; } part b { metadata stop : Wear; }
  metadata lost : DFTGates::OR about a::stop, b::stop; metadata top : TOP_LEVEL about lost; } }"""


@pytest.mark.parametrize("library", ["", OWN_LIBRARY])
def test_safest_is_found_in_its_subpackages(folder, library):
    assert total_rate(folder, library + ANNOTATED) == near(0.06)


def test_bind_reaches_the_attribute_of_metadata(folder):
    text = ANNOTATED.replace(":>> rate = 0.03", ":>> rate default 0.03")
    text = text.replace("part Rig {", "part Rig { attribute r = 0.5; bind a.stop.rate = r;")
    assert total_rate(folder, text) == near(0.53)


def test_an_unknown_element_of_safest_is_refused(folder):
    text = OWN_LIBRARY + ANNOTATED.replace(
        "part Rig {", "part Rig { metadata d : PDEP about a::stop;"
    )
    with pytest.raises(ff.InputError, match="'PDEP' is no kind"):
        total_rate(folder, text)


def xmi(value, elements="", stereotypes="", name="mtbf", kind="Duration", inside=""):
    return f"""<xmi:XMI xmlns:xmi="x"><uml:Model name="M">{elements}
<packagedElement xmi:type="uml:DataType" xmi:id="T" name="{kind}">{inside}</packagedElement>
<packagedElement xmi:type="uml:Class" xmi:id="R" name="Rig">
<ownedAttribute xmi:id="v" name="{name}" type="T">
<defaultValue xmi:type="uml:LiteralString" value="{value}"/></ownedAttribute></packagedElement>
</uml:Model><sysml:Block base_Class="R"/>{stereotypes}</xmi:XMI>"""


def unit(name):
    return f'<packagedElement xmi:type="uml:InstanceSpecification" xmi:id="U" name="{name}"/>'


WITH_UNIT = '<sysml:ValueType base_DataType="T" unit="U"/>'
CAMEO_UNIT = """<sysml:ValueType base_DataType="T"><unit href="ISO.mdzip#_1"><xmi:Extension>
<referenceExtension referentPath="ISO::Units::day"/></xmi:Extension></unit></sysml:ValueType>"""
FOREIGN_UNIT = '<sysml:ValueType base_DataType="T"><unit href="units.uml#_1"/></sysml:ValueType>'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (xmi("2", unit("day"), WITH_UNIT), 1 / 48),
        (xmi("2", unit("day"), WITH_UNIT, kind="Life"), 1 / 48),
        (xmi("4 / 2", unit("day"), WITH_UNIT), 1 / 48),
        (xmi("4 / 2", kind="time[day]"), 1 / 48),
        (xmi("48 h", unit("day"), WITH_UNIT), 1 / 48),
        (xmi("2", stereotypes=CAMEO_UNIT), 1 / 48),
        (xmi("2", stereotypes=FOREIGN_UNIT, kind="time[day]"), 1 / 48),
        (xmi("2", stereotypes='<sysml:ValueType base_DataType="T" unit="day"/>'), 1 / 48),
        (
            xmi(
                "2",
                unit("Tag"),
                WITH_UNIT + '<sysml:Unit base_InstanceSpecification="U" symbol="d"/>',
            ),
            1 / 48,
        ),
        (
            xmi(
                "2",
                unit("day") + '<packagedElement xmi:type="uml:DataType" xmi:id="B" name="Span"/>',
                '<sysml:ValueType base_DataType="B" unit="U"/>',
                inside='<generalization general="B"/>',
            ),
            1 / 48,
        ),
        (xmi("3", unit("per day"), WITH_UNIT, name="failureRate", kind="Real"), 1 / 8),
        (xmi("500", unit("fpmh"), WITH_UNIT, name="failureRate"), 5e-4),
        (xmi("500", unit("failures per million hours"), WITH_UNIT, name="failureRate"), 5e-4),
        (xmi("500", unit("FIT"), WITH_UNIT, name="failureRate", kind="Real"), 5e-7),
    ],
)
def test_a_value_type_gives_its_unit(folder, text, expected):
    assert total_rate(folder, text) == near(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xmi("2", unit("cycle"), WITH_UNIT), "'cycle'"),
        (
            xmi("2", unit("ppm per hour"), WITH_UNIT, name="failureRate", kind="Real"),
            "ppm per hour",
        ),
        (xmi("2", unit("day"), WITH_UNIT, kind="time[hour]"), "'day'"),
        (xmi("2", stereotypes=FOREIGN_UNIT), "in another file"),
        (xmi("2").replace(' type="T">', '><type href="units.uml#_2"/>'), "units.uml"),
    ],
)
def test_a_unit_in_doubt_is_refused(folder, text, message):
    with pytest.raises(ff.InputError, match=message):
        total_rate(folder, text)


RIG = "part def Rig {"
TEXT_DECORATIONS = [
    Decoration("package Plant {", "private import ScalarValues::*; private import ISQ::*;"),
    Decoration("package Plant {", "requirement def Life { attribute mtbf = 5 [h]; }"),
    Decoration(
        "package Plant {",
        "calc def Sum { in xs; return : Real = xs->reduce { in a; in b; a + b }; }",
    ),
    Decoration("package Plant {", "metadata def Reviewed { attribute by_whom; }"),
    Decoration(RIG, "doc /* Two pumps; see {drawing}. */ // a note\n"),
    Decoration(RIG, "attribute heavy = p.r.?{in x : Real; x > 40};"),
    Decoration(RIG, "attribute twice = sum(p.r->collect {in x; 2 * x}) + 1;"),
    Decoration(RIG, "attribute each = (p, q).{in x; x.r}->select {in y; y > 0} as Real;"),
    Decoration(RIG, "attribute check default { true }"),
    Decoration(RIG, "#mop throughput : Real; #moe price :> cost;"),
    Decoration(RIG, "readings : Real[3]; weight :> ISQ::mass { doc /* dry */ }"),
    Decoration(RIG, ":>> shape : Box { :>> length = 2 [m]; }"),
    Decoration(RIG, "part frame :> componentParts; part cover :> subSpatialParts;"),
    Decoration(RIG, "port feed; port drain; bind feed = drain;"),
    Decoration(RIG, "attribute shown; bind shown = p.failureRate;"),
    Decoration(RIG, "ref part duty : Pump; bind duty = q;"),
    Decoration(RIG, "action start { out done; } attribute ok; bind ok = start.done;"),
    Decoration(RIG, "assert constraint { p.failureRate < 1 [1/h] }"),
    Decoration(RIG, "bind p.failureRat = q.r;", "failureRat"),
    Decoration(RIG, "bind pp.failureRate = q.r;", "pp.failureRate"),
    Decoration(RIG, "action age { assign p.failureRate := q.r; }", "assign"),
    Decoration(RIG, "then part later : Pump;", "then"),
    Decoration(RIG, "part :>> p { :>> failureRate ::> r; }", "with '='"),
    Decoration(RIG, "part :>> p { :>> failureRate { :>> num = 5; } }", "with '='"),
    Decoration(RIG, "ref others : Undeclared[*];"),
    Decoration(RIG, "bind p = q;", "bind"),
    Decoration(RIG, "assert constraint { p.failureRate == 1 [1/h] }", "constraint"),
    Decoration(RIG, "port plug { attribute failureRate = 1 [1/h]; }", "plug"),
    Decoration(RIG, "item seal { attribute mtbf = 1 [h]; }", "seal"),
    Decoration(RIG, "connect p to q { attribute failureRate = 1 [1/h]; }", "connection"),
    Decoration(RIG, "part :>> p { :>> failurRate = 1 [1/h]; }", "failurRate"),
    Decoration(RIG, "part :>> p { attribute failure_rate = 1 [1/h]; }", "failure_rate"),
    Decoration(RIG, "#system extra : Undeclared;", "Undeclared"),
    Decoration(RIG, "part x { attribute failureRate = 2 * p.r.{in y; y}; }", "'{'"),
]
METADATA_DECORATIONS = [
    Decoration("part Rig {", "metadata def Note; @Note; #Note part frame;"),
    Decoration("part Rig {", "attribute heavy = a.?{in x; true};"),
    Decoration("package Plant {", "part other { metadata stop : Wear; }"),
    Decoration("package Plant {", "private import DGBMetadata::**;"),
    Decoration("part a {", "port plug { metadata loose : Wear; }", "loose"),
    Decoration("part a {", "metadata def MUTEX; @MUTEX;", "MUTEX"),
    Decoration("part Rig {", "part valve { attribute failureRate = 1; }", "valve"),
    Decoration("part a {", "@Unheard;", "Unheard"),
    Decoration(
        "package Plant {",
        "package Safety { metadata second : TOP_LEVEL about Rig::a::stop; }",
        "second",
    ),
]
CLASS = 'xmi:id="R" name="Rig">'
BLOCK = '<sysml:Block base_Class="R"/>'
XMI_DECORATIONS = [
    Decoration(CLASS, "<ownedComment><body>mtbf = 5</body></ownedComment>"),
    Decoration(CLASS, '<ownedAttribute name="mass"><defaultValue value="7"/></ownedAttribute>'),
    Decoration(CLASS, '<ownedOperation name="start"/><xmi:Extension><diagram/></xmi:Extension>'),
    Decoration(BLOCK, '<sysml:ValueType base_DataType="Other" unit="kg"/>'),
    Decoration(BLOCK, '<sysml:Unit base_InstanceSpecification="U" symbol="d"/>'),
    Decoration(BLOCK, '<md:ValueProperty base_Property="v"/>'),
    Decoration(BLOCK, '<own:Equipment base_Class="R" failureRate="3"/>', "failurerate"),
    Decoration(BLOCK, '<own:Measure base_Property="v" unit="cycle"/>', "cycle"),
    Decoration(
        CLASS,
        '<ownedAttribute xmi:id="w" name="target"><defaultValue value="9"/></ownedAttribute>'
        '<ownedConnector xmi:id="C"><end role="v"/><end role="w"/></ownedConnector>',
        "target",
    ),
]
CLEAN_XMI = xmi("2", unit("day"), WITH_UNIT + '<sysml:BindingConnector base_Connector="C"/>')


@settings(max_examples=150, derandomize=True)
@given(some_of(TEXT_DECORATIONS))
def test_decorated_text_is_the_same_or_says_why(folder, decorations):
    check_decorated(plant(""), decorations, lambda text: total_rate(folder, text), 0.02)


@settings(max_examples=50, derandomize=True)
@given(some_of(METADATA_DECORATIONS))
def test_decorated_metadata_is_the_same_or_says_why(folder, decorations):
    check_decorated(ANNOTATED, decorations, lambda text: total_rate(folder, text), 0.06)


@settings(max_examples=50, derandomize=True)
@given(some_of(XMI_DECORATIONS))
def test_decorated_xmi_is_the_same_or_says_why(folder, decorations):
    check_decorated(CLEAN_XMI, decorations, lambda text: total_rate(folder, text), 1 / 48)
