"""Each binding of SysML v2 is followed, refused or named, unless it can change no number."""

import math
import warnings

import pytest

import faultflow as ff
from faultflow.importers.sysml.bindings import Bindings
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")

LIBRARY = """
attribute def Data { attribute k default 1; attribute twice = 2 * k; }
attribute def Sheet { attribute data : Data; }
port def Plug { attribute k default 1; }
part def Env { attribute k default 1; }
part def Pump { attribute k default 1; attribute mass; attribute failureRate default k * 0.01 [1/h]; }
part def ByData { attribute data : Data; attribute failureRate = data.k * 0.01 [1/h]; }
part def BySheet { attribute sheet : Sheet; attribute failureRate = sheet.data.twice * 0.01 [1/h]; }
part def ByPort { port plug : Plug; attribute failureRate = plug.k * 0.01 [1/h]; }
part def ByEnv { ref part env : Env; attribute failureRate = env.k * 0.01 [1/h]; }
part def Skid { port plug : Plug; part m : ByPort; bind m.plug = plug; }
part def Twin { ref part peer : Twin; attribute k default 1; attribute failureRate = peer.k * 0.01; }
part def Base { part p : Pump; attribute f = 9; binding b bind p.k = f; }
constraint def Limit { in x : Real; x <= 1 }
requirement def Need { attribute x : Real; }
calc def Twice { in x; return y = 2 * x; }
attribute shared : Data { :>> k = 4; }
attribute plain : Data;
metadata def sub;
metadata def pump { attribute baseType = Pump meta SysML::Definition; }
"""
HARSH = "attribute harsh : Data { :>> k = 9; }"
ENV = "part e : Env { :>> k = 9; }"
PUMP = "part p : Pump; attribute f = 9;"


def written(folder, rig):
    path = folder / "model.sysml"
    path.write_text(f"package Plant {{ {LIBRARY} part def Rig {{ {rig} }} }}")
    return path


def rate_and_warnings(folder, rig):
    """Return the rate of a series system in 0.01 per hour, and the warnings that name a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ff.load(written(folder, rig), root="Rig")
    (unreliability,) = ff.analyze(model, [1]).unreliability
    messages = [str(one.message) for one in caught if "model.sysml:" in str(one.message)]
    return -100 * math.log1p(-unreliability), messages


@pytest.mark.parametrize(
    ("rig", "expected"),
    [
        (HARSH + "part p : ByData; part q : ByData; bind p.data = harsh;", 10),
        (HARSH + "part p : ByData { :>> data = harsh; }", 9),
        (HARSH + "part p : ByData { :>> data ::> harsh; }", 9),
        (HARSH + "part p : ByData { :>> data default shared; } bind p.data = harsh;", 9),
        (HARSH + "attribute via; part p : ByData; bind p.data = via; bind harsh = via;", 9),
        (HARSH + "attribute via = harsh; part p : ByData { :>> data = via; }", 9),
        (HARSH + "attribute via : Data = harsh; part p : ByData; bind p.data = via;", 9),
        (HARSH + "part p : BySheet; bind p.sheet.data = harsh;", 18),
        (HARSH + "part p : BySheet { :>> sheet.data = harsh; }", 18),
        ("attribute s : Sheet { :>> data.k = 9; } part p : BySheet; bind p.sheet = s;", 18),
        ("attribute s : Sheet { :>> data.k = 9; } part p : BySheet { :>> sheet = s; }", 18),
        ("part p : ByData; bind p.data = shared;", 4),
        ("part p : ByData { :>> data = shared; }", 4),
        ("attribute failureRate = shared.twice * 0.01;", 8),
        ("part p : ByData { :>> data.k = 9; } part q : ByData; bind p.data = q.data;", 18),
        ("part p : ByData; attribute d : Data; bind p.data = d; bind d.k = 9;", 9),
        (HARSH + PUMP + "attribute d : Data; bind p.k = d.k; bind d = harsh;", 9),
        (HARSH + PUMP + "attribute d : Data = harsh; bind p.k = d.k;", 9),
        ("port c : Plug { :>> k = 9; } part s : Skid; part t : Skid; bind s.plug = c;", 10),
        (ENV + "part p : ByEnv; part q : ByEnv; bind p.env = e;", 10),
        (ENV + "part p : ByEnv { :>> env = e; }", 9),
        (ENV + "ref part via : Env = e; part p : ByEnv; bind p.env = via;", 9),
        ("part e : Env { :>> k default 9; } part p : ByEnv; bind p.env = e;", 9),
        ("part e : Env; bind e.k = 9; part p : ByEnv; bind p.env = e;", 9),
        ("part e : Env; bind e.k = 9; part p : ByEnv { :>> env = e; }", 9),
        ("part a : Twin { :>> k = 9; } part b : Twin; bind a.peer = b; bind b.peer = a;", 10),
        (PUMP + "constraint c : Limit; bind c.x = p.failureRate;", 1),
        (PUMP + "assert constraint c { in x; x < 1 } bind p.failureRate = c.x;", 1),
        (PUMP + "requirement c : Need; bind c.x = p.failureRate;", 1),
        (PUMP + "calc c : Twice; bind c.x = p.k;", 1),
        (PUMP + "action c { in mtbf; } bind c.mtbf = p.k;", 1),
        (PUMP + "analysis c { in x; } bind c.x = p.k;", 1),
        (PUMP + "calc c : Twice; bind c.x = p.k; bind c.x = f;", 9),
        ("attribute mtbf = 48 [h]; attribute life = 2 [d]; bind mtbf = life;", 100 / 48),
        ("attribute failureRate = 0.03 [1/h]; attribute r = 3e-2; bind r = failureRate;", 3),
        ("attribute failureRate = 1e7 [FIT]; bind failureRate = 1e4 [fpmh];", 1),
        ("part p : Pump; attribute f := 9; bind p.k = f;", 9),
        ("part s : Base { attribute g = 3; binding :>> b bind p.k = g; } part t : Base;", 12),
        ("part s : Base { attribute g = 3; binding c redefines Base::b bind p.k = g; }", 3),
        ("part s : Base { part q : Pump; binding :>> b bind q.k = 3; }", 4),
        ("part s : Base { part q : Pump; binding c bind q.k = 3; }", 12),
        (PUMP + "part a { attribute m; } part b { attribute m; } bind a = b;", 1),
        (PUMP + "ref part q : Pump = p; bind q.mass = f;", 1),
        (PUMP + "ref part q : Pump = p; attribute shown; bind shown = q.k;", 1),
        (PUMP + "bind p#(1).mass = f; attribute shown; bind shown = p#(1).failureRate;", 1),
        (PUMP + "bind p.nothing = nowhere;", 1),
        (PUMP + "#sub v { attribute mass = 2; part w; }", 1),
    ],
)
def test_a_binding_is_followed_or_harmless(tmp_path, rig, expected):
    rate, messages = rate_and_warnings(tmp_path, rig)
    assert rate == near(expected)
    assert not messages


@pytest.mark.parametrize(
    ("rig", "message"),
    [
        (PUMP + "ref part q : Pump = p; bind q.k = f;", "reference in 'q.k'"),
        (PUMP + "ref part q : Pump; bind q = p; bind f = q.k;", "reference in 'q.k'"),
        (PUMP + "ref part q = p; bind q.k = f;", "reference in 'q.k'"),
        (PUMP + "ref part q : Pump = p { :>> k = 9; }", "stated in the reference 'q'"),
        (HARSH + "part p : ByData; ref part q : ByData = p; bind q.data = harsh;", "'q.data'"),
        (PUMP + "attribute x = p.k; bind x = f;", "no value back from 'x'"),
        (PUMP + "bind p#(1).failureRate = f;", "index"),
        (PUMP + "bind f = p[1].k;", "index"),
        (PUMP + "bind (p.k, p.mass) = f;", "selection"),
        (HARSH + "part p : ByData[2]; bind p#(2).data = harsh;", "index"),
        (ENV + "part p : ByEnv[2]; bind p#(2).env = e;", "index"),
        (ENV + "part p : ByEnv; bind p.env = e#(1);", "members of 'e#"),
        ("part p : ByData; bind p.data = missing;", "members of 'missing'"),
        ("part p : ByData; attribute d : Unknown; bind p.data = d;", "members of 'd'"),
        ("part p : ByData { :>> data = new Data(9); }", "members of 'data'"),
        (HARSH + "part p : ByData; bind p.data = harsh; bind p.data = shared;", "different"),
        (PUMP + "calc c : Twice; bind c.y = p.k;", "'c.y'"),
        (PUMP + "calc c : Twice { in x = 9; } bind c.x = p.k;", "'c.x'"),
        (PUMP + "calc c : Twice { bind x = f; } bind c.x = p.k;", "'c.x'"),
        (PUMP + "constraint c { in x; x == 9 } bind c.x = p.k;", "'c.x'"),
        (PUMP + "action c { out x; } bind c.x = p.k;", "'c.x'"),
        (PUMP + "action c { in x; } flow from f to c.x; bind c.x = p.k;", "'c.x'"),
        ("attribute mtbf = 2 [h]; bind mtbf = 2 [1/h];", "different"),
        ("attribute mtbf = 2 [d]; bind mtbf = 2;", "different"),
        ("part p : Pump; attribute f default 9; bind p.k = f;", r"1 \(of 'k'.* and 9 \(of 'f'"),
        (PUMP + "part a { part m : Pump; } part b; bind a = b;", "one part"),
        (ENV + "part a : Env; bind a = e; attribute failureRate = a.k;", "one part"),
        (PUMP + "v { attribute failureRate = 0.02; }", "write 'part'"),
        (PUMP + "#sub v { part w : Pump[2]; }", "write 'part'"),
        (PUMP + "#pump part v;", "baseType"),
        (PUMP + "#pump v;", "baseType"),
    ],
)
def test_what_is_not_followed_is_refused(tmp_path, rig, message):
    with pytest.raises(ff.InputError, match=rf"model.sysml:\d+: .*{message}"):
        rate_and_warnings(tmp_path, rig)


@pytest.mark.parametrize(
    ("rig", "message"),
    [
        (PUMP + "bind p.kk = f;", "did you mean 'k'"),
        (PUMP + "bind f = pp.k;", "'pp.k' is not declared"),
        (HARSH + "part p : ByData; bind p.dta = harsh;", "did you mean 'data'"),
        (HARSH + "bind plain = harsh; attribute mtbf = 100 * plain.k;", "out of a definition"),
        (PUMP + "bind 2 * p.k = f;", "does not solve"),
        (PUMP + "action a { assign p.k := f; }", "assigns or binds"),
        (PUMP + "item box { part w : Pump; }", "'box' is no part"),
        ("part p : Pump { :>> k = 1; } bind p#(1).k = 9;", "index"),
        ("v { attribute mtbf = 100; } attribute mtbf = v.mtbf;", "'v' is no part"),
    ],
)
def test_what_may_be_meant_is_named(tmp_path, rig, message):
    rate, messages = rate_and_warnings(tmp_path, rig)
    assert rate == near(1)
    assert any(message in one for one in messages)


def test_two_bound_parts_are_named_if_another_file_gives_them_logic(tmp_path):
    logic = tmp_path / "logic.yaml"
    logic.write_text("types: {Env: {faults: {stop: {rate: 1}}}}")
    with pytest.warns(ff.FaultflowWarning, match="one part of 'a' and 'b'"):
        ff.load([written(tmp_path, "part a : Env; part b : Env; bind b = a;"), logic], root="Rig")


@pytest.mark.parametrize(
    "statement",
    [
        "part p{0} : Pump; bind p{0}.k = a0;",
        "part p{0} : ByData; bind p{0}.data = harsh;",
        "part p{0} : Pump; attribute a{1}; bind a{1} = a{0}; bind p{0}.k = a{1};",
    ],
)
def test_work_grows_with_the_number_of_bindings(tmp_path, monkeypatch, statement):
    count = 200
    most_visits_for_each = 40
    visits = []
    identity = Bindings.identity
    monkeypatch.setattr(Bindings, "identity", lambda *given: visits.append(1) or identity(*given))
    statements = "".join(statement.format(at, at + 1) for at in range(count))
    rig = "attribute a0 = 0.5; attribute harsh : Data { :>> k = 0.5; }" + statements
    assert rate_and_warnings(tmp_path, rig)[0] == near(count / 2)
    assert len(visits) < most_visits_for_each * count


@pytest.mark.parametrize(
    "bindings",
    ["bind p.k = 2 * p.k;", "part q : Pump; bind p.k = 2 * q.k; bind q.k = 2 * p.k;"],
)
def test_a_value_that_is_bound_to_a_multiple_of_itself_is_refused(tmp_path, bindings):
    with pytest.raises(ff.InputError, match="depend on itself"):
        ff.load(written(tmp_path, f"part p : Pump; {bindings}"), root="Rig")


FAN = "part def Fan { attribute k default 1; attribute failureRate = Fan::k * 0.01; }"
BANK = "part def Bank { attribute n default 1; part p : Pump[Bank::n]; }"
SET = "part def Set { attribute k default 2; part p : Pump { :>> k = Set::k; } }"


@pytest.mark.parametrize(
    ("rig", "expected"),
    [
        (FAN + "part s : Fan { :>> k = 8; }", 8),
        (FAN + "part s : Fan { :>> k = 3 * Fan::k; }", 3),
        (SET + "part s : Set { :>> k = 8; }", 8),
        (SET + "attribute z = 8; part s : Set; bind s.k = z;", 8),
        (BANK + "part s : Bank { :>> n = 4; }", 4),
    ],
)
def test_a_qualified_name_means_the_feature_of_the_enclosing_part(tmp_path, rig, expected):
    assert rate_and_warnings(tmp_path, rig)[0] == near(expected)


@pytest.mark.parametrize("flow", ["flow from f to p.k;", "flow f to p.k;", "flow (f, p.k);"])
def test_a_flow_into_an_attribute_that_is_read_is_named(tmp_path, flow):
    _, messages = rate_and_warnings(tmp_path, PUMP + flow)
    assert any("'k'" in one and "what a flow brings" in one for one in messages)
