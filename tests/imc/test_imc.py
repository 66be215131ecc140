import pytest

from faultflow.errors import UnsupportedError
from faultflow.imc import IOIMC, aggregate, compose, hide, minimise


def unit(rate, signal):
    return IOIMC.of(rates=[(0, rate, 1)], outputs=[(1, signal, 2)])


def test_an_output_synchronises_and_pre_empts_rates():
    product = compose(unit(1, "a"), IOIMC.of(inputs=[(0, "a", 1)], rates=[(1, 5, 2)], marked=[2]))
    assert (product.inputs, product.outputs, product.size) == ((), ("a",), 4)
    assert sorted(product.rates.data) == [1, 5]


def test_parallel_rates_into_one_class_add_up():
    either = IOIMC.of(inputs=[(0, "a", 1), (0, "b", 1)], outputs=[(1, "top", 2)])
    smallest = minimise(hide(compose(unit(1, "a"), unit(2, "b"), either), ["a", "b"]))
    assert smallest.identity == minimise(unit(3, "top")).identity


def test_the_bisimulation_is_weak_and_not_merely_branching():
    """Milner's third law: a.(b + t.c) + a.c equals a.(b + t.c)."""
    common = [(0, "a", 1), (1, "b", 3), (1, None, 2), (2, "c", 3)]
    longer = [(s + 10, action, t + 10) for s, action, t in [*common, (0, "a", 2)]]
    both = IOIMC.of(
        outputs=[("start", "x", 0), ("start", "y", 10), *common, *longer], initial="start"
    )
    assert minimise(both).size == 5


def test_a_real_choice_is_kept():
    choice = IOIMC.of(
        outputs=[(0, None, 1), (0, None, 2)], rates=[(1, 1, 3), (2, 2, 3)], marked=[3]
    )
    assert minimise(choice).decisions().simplified().has_choices


def test_identical_parts_are_counted():
    counter = IOIMC.of(inputs=[(n, "fail", n + 1) for n in range(30)], marked=[30])
    found = aggregate([counter, *(unit(0.5, "fail") for _ in range(30))])
    assert found.largest_states == found.model.size == 31
    assert sorted(found.model.rates.data) == [0.5 * n for n in range(1, 31)]


def test_a_loop_of_internal_actions_is_refused():
    with pytest.raises(UnsupportedError, match="time cannot pass"):
        minimise(IOIMC.of(outputs=[(0, None, 1), (1, None, 0)]))
