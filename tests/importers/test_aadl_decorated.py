"""A clean model, decorated as people do: the answer stays, or a message names the decoration."""

import math
import re
from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

import faultflow as ff
from tests.support.aadl_text import chance, loaded, rate
from tests.support.comparing import near

CLEAN = f"""package Parts public
  feature group Plug features air: out data port; end Plug;
  device Fan features plug: feature group Plug; flow_out: out data port; annex EMV2 {{**
    use types ErrorLibrary;
    error propagations flow_out: out propagation {{ServiceOmission}};
    flows seizes: error source flow_out {{ServiceOmission}}; end propagations;
    properties {rate("seizes", "0.2")} **}}; end Fan;
  device Duct features inlet: in data port; outlet: out data port; annex EMV2 {{**
    use types ErrorLibrary; use behavior ErrorLibrary::FailStop;
    error propagations inlet: in propagation {{ServiceOmission}};
    outlet: out propagation {{ServiceOmission}}; end propagations;
    component error behavior transitions starved: Operational -[inlet]-> FailStop;
    propagations FailStop -[]-> outlet {{ServiceOmission}}; end component; **}}; end Duct;
end Parts;
package Site public with Parts;
  system Cabinet features cooling: out data port; end Cabinet;
  system implementation Cabinet.impl
    subcomponents left: device Parts::Fan; right: device Parts::Fan; duct: device Parts::Duct;
    connections c1: port left.flow_out -> duct.inlet; c2: port duct.outlet -> cooling;
    c3: port right.flow_out -> cooling;
    annex EMV2 {{** use types ErrorLibrary;
    error propagations cooling: out propagation {{ServiceOmission}}; end propagations;
    component error behavior propagations all -[duct.outlet and right.flow_out]-> cooling;
    end component; properties {rate("^right@seizes", "0.5")} **}};
  end Cabinet.impl;
end Site;
"""
EXPECTED = math.expm1(-0.2) * math.expm1(-0.5)


class Decoration(NamedTuple):
    old: str
    new: str
    named: str = ""
    """What a message must say. Without it, the decoration must change nothing."""


HARMLESS = [
    Decoration("public with Parts;", "public with Parts; renames Parts::all;"),
    Decoration("with Parts;", "with Parts; Q renames package Parts;"),
    Decoration("left: device Parts::Fan;", "left: device Parts::Fan {SEI::Price => 3.0;};"),
    Decoration(
        "subcomponents", "subcomponents spare: device Parts::Fan; log: data Elsewhere::Log;"
    ),
    Decoration("end Fan;", 'annex agree {** guarantee "on": true; **}; end Fan;'),
    Decoration("Cabinet features", "Cabinet modes on: initial mode; off: mode; features"),
    Decoration(
        "end component; properties",
        'end component; properties EMV2::Hazards => ([Failure => "a; -- b";]) applies to cooling;',
    ),
    Decoration(
        "[ProbabilityValue => 0.2; Distribution => Poisson;]", "[OccurrenceRate => 2_0.0E-2;]"
    ),
    Decoration("0.5; Distribution => Poisson", "0.5; Distribution => Exponential"),
    Decoration("applies to seizes", "applies to seizes.ServiceOmission"),
    Decoration("source flow_out {ServiceOmission}", 'source flow_out {ServiceError} when "worn"'),
    Decoration(
        "-[inlet]-> FailStop;", "-[inlet]-> FailStop; FailStop -[inlet {NoError}]-> Operational;"
    ),
    Decoration("c1: port", "c1: feature"),
    Decoration("    c3: port right.flow_out -> cooling;\n", ""),
]
SLIPS = [
    Decoration("@seizes", "@siezes", "siezes"),
    Decoration("^right@", "^rigth@", "rigth"),
    Decoration("^right@", "^blower@", "blower"),
    Decoration("applies to seizes", "applies to stalls", "stalls"),
    Decoration("applies to seizes", "applies to seizes.LateDelivery", "LateDelivery"),
    Decoration("OccurrenceDistribution", "OccurenceDistribution", "OccurenceDistribution"),
    Decoration("EMV2::OccurrenceDistribution", "Plant::FailureRate", "FailureRate"),
    Decoration(
        "ProbabilityValue => 0.5;", "ProbabilityValue => 0.5; MeanValue => 9.0;", "MeanValue"
    ),
    Decoration("ProbabilityValue => 0.5;", "ProbabilityValue => 0.5 per_year;", "per_year"),
    Decoration("error source flow_out", "error source flow_ot", "flow_ot"),
    Decoration("left.flow_out ->", "left.flow_ut ->", "flow_ut"),
    Decoration("left.flow_out ->", "lefty.flow_out ->", "lefty"),
    Decoration("-> duct.inlet", "-> duct.intake", "intake"),
    Decoration("]-> outlet", "]-> outlets", "outlets"),
    Decoration("outlet: out data port; annex EMV2", "outlet: out data port; annex EMV", "EMV"),
    Decoration("left: device Parts::Fan", "left: device Parts::Fan[2]", "array"),
]
LAYOUTS = [
    str.upper,
    str.lower,
    lambda text: text.replace("\n", "\r\n"),
    lambda text: text.replace("\n", ' -- checked; end; it\'s "fine"\n'),
    lambda text: text.replace("; ", ";\n\t"),
    lambda text: "\ufeff" + text,
    lambda text: re.sub(r" (=>|->) ", r"\1", text),
    lambda text: " ".join(text.split()),
    lambda text: text[text.index("package Site") :] + text[: text.index("package Site")],
]


@settings(max_examples=120)
@given(
    harmless=st.lists(st.sampled_from(HARMLESS), max_size=5, unique=True),
    slip=st.none() | st.sampled_from(SLIPS),
    layout=st.sampled_from(LAYOUTS),
)
def test_a_decoration_changes_nothing_or_is_named(written, harmless, slip, layout):
    text = CLEAN.replace(slip.old, slip.new) if slip else CLEAN
    for decoration in harmless:
        text = text.replace(decoration.old, decoration.new)
    try:
        model, messages = loaded(written, layout(text), "Cabinet.impl")
    except ff.InputError as refusal:
        model, messages = None, str(refusal)
    if slip:
        assert slip.named.lower() in messages.lower()
    else:
        assert model, messages
        assert chance(model) == near(EXPECTED)


def test_the_clean_model_has_a_place_for_each_decoration(written):
    assert [one for one in (*HARMLESS, *SLIPS) if one.old not in CLEAN] == []
    model, warnings = loaded(written, CLEAN, "Cabinet.impl")
    assert chance(model) == near(EXPECTED)
    assert warnings == "these faults have no value, and so the probability 0: 'duct.Failure'"
