"""Every format gives the same answer however its file was saved."""

import re
import unicodedata

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.samples import LIFETIMES, SAMPLES

SAVED = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.replace("Pump", "Pompé").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs and blanks": lambda text: ("\n " + text.replace("\n", " \t\n\t")).encode(),
    "other script": lambda text: text.replace("Pump", "泵Насос\u200cپمپ").encode(),
    "two forms of an accent": lambda text: (
        text.replace("Pump", unicodedata.normalize("NFD", "Pompé"), 1)
        .replace("Pump", "Pompé")
        .encode()
    ),
    "capitals": lambda text: re.sub(
        r"\b(lambda|toplevel|wsp|uniform|exp|exponential|type|faults|nodes|places|place)\b",
        lambda word: word[0].upper(),
        text,
    ).encode(),
    "numbers as strings": lambda text: re.sub(r'(": )([\d.]+)', r'\1" \2"', text).encode(),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("kind", SAMPLES)
def test_the_answer_is_the_same(kind, way, written, command):
    text, expected = SAMPLES[kind]
    question = ["net", "--reward", "Top"] if kind in ("net", "xpn") else ["analyze"]
    run = command(*question, written(SAVED[way](text)), "--time", 1, "--format", "json")
    if (kind, way) == ("yaml", "tabs and blanks"):
        assert "indented with a tab, and others with spaces" in run.err
        return
    assert run.code == 0, run.err
    assert (run.json().get("unreliability") or run.json()["rewards"]["Top"]) == near([expected])


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("native", "uniform(0,4)", "uniform(0,5,2)", "comma"),
        ("net", "uniform(0,4)", "uniform(0,5,2)", "comma"),
        ("galileo", "lambda=0.5", "lambda=0,5", "comma"),
        ("storm", '"0.5"', '"0,5"', "comma"),
        ("open-psa", '"0.1"', '"0,1"', "comma"),
        ("native", '"delay"', '"dellay"', "did you mean 'delay'"),
        (
            "faultflow",
            '"routingProbability"',
            '"routingProbabilty"',
            "did you mean 'routingProbability'",
        ),
        ("galileo", "dorm=0", "drom=0", "did you mean 'dorm'"),
        ("storm", '"dorm": 0', '"dorn": 0', "did you mean 'dorm'"),
        ("open-psa", '<gate name="Power"/>', '<gate name="Powr"/>', "did you mean 'Power'"),
        ("net", '"guard"', '"gaurd"', "did you mean 'guard'"),
        ("storm", '{"toplevel"', '// exported\n{"toplevel"', "2: JSON or XML starts here"),
    ],
)
def test_a_slip_is_named(kind, old, new, words, written, command):
    assert old in SAMPLES[kind][0]
    run = command("check", written(SAMPLES[kind][0].replace(old, new), "slip"))
    assert run.code == 2
    assert "slip" in run.err and words in run.err


def test_a_null_probability_is_not_read_in_silence(written):
    with pytest.warns(ff.FaultflowWarning, match="'routingProbability' is null, and is read as 1"):
        ff.load(written(SAMPLES["faultflow"][0].replace("0.8", "null")))


def test_an_empty_column_of_censoring_is_not_read_in_silence(written):
    with pytest.warns(ff.FaultflowWarning) as told:
        assert not any(ff.read_lifetimes(written(re.sub(r"[01]\n", "\n", LIFETIMES))).censored)
    assert any("'censored' is empty" in str(warning.message) for warning in told)
