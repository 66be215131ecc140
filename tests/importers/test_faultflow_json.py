import json
import math

import pytest

import faultflow as ff
from tests.support.comparing import near

F1 = 1 - math.exp(-1)


def event(label, pdf="exp(1)"):
    return {"label": label, "nodeType": "BASIC_EVENT", "pdf": pdf}


def gate(label, kind, *children, **fields):
    return {"label": label, "nodeType": "GATE", "gateType": kind, "children": children, **fields}


def failure(label, *children, **fields):
    return {
        "label": label,
        "nodeType": "FAILURE",
        "pdf": "dirac(0)",
        "children": children,
        **fields,
    }


def tree(top):
    nodes = []
    links = []

    def add(node):
        identifier = f"n{len(nodes)}"
        nodes.append({"externalId": identifier, "componentName": "Plant", **node})
        links.extend(
            [
                {"parentId": identifier, "childId": add(child)}
                for child in nodes[-1].pop("children", ())
            ]
        )
        return identifier

    bdd = {"blocks": [{"externalId": "p", "name": "Plant"}], "parentings": [], "rootId": "p"}
    return {"bdd": bdd, "faultTree": {"topEvents": [add(top)], "nodes": nodes, "parentings": links}}


def routed(probability, component="plant"):
    return [{"componentName": component, "faultName": "In", "routingProbability": probability}]


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        (failure("Top", event("A")), F1),
        (failure("Top", failure("Inner", event("A"), actsAs=routed(0.5))), F1 / 2),
        (
            failure(
                "Top",
                gate(
                    "V", "KOUTOFN", gate("G", "AND", event("A"), event("B")), event("C"), k=2, n=2
                ),
            ),
            F1**3,
        ),
        (failure("Top", gate("D", "DELAY", event("A"), delay=0.5)), 1 - math.exp(-0.5)),
        (
            failure("Top", gate("G", "OR", event("A")), gate("G", "OR", event("B")), pdf="exp(1)"),
            1 - 4 / math.e**2,
        ),
        (
            failure("Top", gate("V", "k_out_of_n", *map(event, "ABCDEFGHIJKL"), k="12", n=12)),
            F1**12,
        ),
    ],
)
def test_what_the_original_drops_or_misreads(written, top, expected):
    assert ff.analyze(ff.load(written(tree(top))), [1]).unreliability == near([expected])


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        (failure("Top", event("A", None)), "node 'A': 'pdf' is missing"),
        (failure("Top", event("A"), pdf=None), "node 'Top': 'pdf' is missing"),
        (failure("Top"), "no error mode leads to it"),
        (failure("Top", gate("G", "AND")), "no inputs"),
        (failure("Top", gate("G", "XAND", event("A"))), "did you mean 'AND'"),
        (failure("Top", gate("V", "KOUTOFN", event("A"), event("B"), k=1, n=3)), "n is 3"),
        (failure("Top", gate("G", "OR", event("A"), event("A", "exp(2)"))), "equal labels"),
        (failure("Top", failure("Inner", event("A"), actsAs=routed(1.5))), "between 0 and 1"),
        (failure("Top", failure("Inner", event("A"), actsAs=routed("0,5"))), "comma"),
        (
            failure("Top", failure("Inner", event("A"), actsAs=routed(1, "Other"))),
            "actsAs names 'Other'",
        ),
        (failure("Top", failure("Inner", event("A"), actsas_=routed(1))), "did you mean 'actsAs'"),
    ],
)
def test_refusal(written, top, cause):
    with pytest.raises(ff.InputError, match=f"plant.json: .*{cause}"):
        ff.load(written(tree(top), "plant.json"))


def test_equal_labels_are_one_event(written):
    model = ff.load(
        written(
            tree(
                failure(
                    "Top",
                    gate("G", "AND", *(gate(g, "OR", event("Bus"), event(g * 2)) for g in "LR")),
                )
            )
        )
    )
    with pytest.raises(ff.UnsupportedError, match="'Bus' is repeated"):
        ff.analyze(model, [1], engine="hsmp")


def test_what_is_left_out_is_named(written):
    data = tree(failure("Top", event("A")))
    data["faultTree"]["nodes"].append({"externalId": "x", **event("Forgotten")})
    with pytest.warns(ff.FaultflowWarning, match="'Forgotten'"):
        ff.load(written(data))


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(written, encoding):
    text = json.dumps(
        tree(failure("Fuite d’huile", event(" Joint usé "))), ensure_ascii=False, indent="\t"
    )
    model = ff.load(written(text.replace("\n", "\r\n").encode(encoding)))
    assert (model.tops, model.faults[0].name) == (("Fuite d’huile",), "Joint usé")


def test_the_published_file_is_the_example(corpus):
    published = ff.load(corpus / "faultflow/PetroleumSystem.json")
    example = ff.example("gas-detection")
    assert {f.name: published.law(f.law) for f in published.faults} == {
        f.name: example.law(f.law) for f in example.faults
    }
    assert set(map(frozenset, ff.cut_sets(published))) == set(map(frozenset, ff.cut_sets(example)))
