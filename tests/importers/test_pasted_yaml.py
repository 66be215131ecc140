"""YAML that was pasted from a page or a document, and files past the limit."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow import limits
from faultflow.importers import yaml_text
from tests.support.comparing import near
from tests.support.texts import model_from

CLEAN = """\
time_unit: h
types:
  Pump:
    faults:
      seal: {law: "weibull(1, 1e5 h)", description: "leaks, then fails"}
      motor:
        rate: 10 fpmh
        description:
    failures:
      stops: seal or motor
parts:
  pump: Pump
faults:
  valve: {rate: 2e-5}
failures:
  top: "pump.stops or valve"
"""


@given(
    blanks=st.lists(st.sampled_from(" \u00a0\u202f"), min_size=1, max_size=7),
    quotes=st.sampled_from(['""', "“”", "„“", "‘’", "«»"]),
    minus=st.sampled_from("-−–"),
)
def test_typography_changes_nothing(blanks, quotes, minus):
    words = CLEAN.replace("e-5", f"e{minus}5").split(" ")
    text = "".join(word + blanks[at % len(blanks)] for at, word in enumerate(words))
    first, *pieces = text.split('"')
    text = first + "".join(quotes[at % 2] + piece for at, piece in enumerate(pieces))
    assert ff.mttf(model_from(text)).mttf == near(25_000)


def test_a_valid_file_keeps_its_typography():
    model = model_from("faults: {a: {rate: 1, description: “10\u00a0bar”}}")
    assert model.faults[0].description == "“10\u00a0bar”"


def test_a_file_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "YAML_NODES", 100)
    monkeypatch.setattr(yaml_text, "YAML", None)
    with pytest.raises(ff.LimitError, match="values in a YAML file"):
        model_from("faults:\n" + "".join(f"  f{at}: {{rate: 1}}\n" for at in range(30)))


def test_colons_in_texts_do_not_count_against_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "YAML_NODES", 20)
    keys = "a: b " * 20
    model = model_from(
        f"# {keys}\ndescription: |\n  {keys}\n\n  {keys}\n"
        f"faults:\n  a: {{rate: 1, description: \"it's {keys}\"}}\nname: '{keys}'"
    )
    assert len(model.faults) == 1
