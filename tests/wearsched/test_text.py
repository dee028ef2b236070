"""Guards that names are safe to print and stay distinct, and that no rounded figure misleads."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearsched.output.text import (
    bound_text,
    gap_text,
    level_text,
    short_forms,
    shorten,
    time_places,
    time_text,
    total_text,
    visible,
)

seeded = settings(derandomize=True, deadline=None, max_examples=300)


@seeded
@given(st.floats(0, 1e290, allow_subnormal=False))
def test_a_bound_is_never_shown_higher_than_it_is(bound):
    assert bound * (1 - 1e-5) <= float(bound_text(bound)) <= bound
    assert float(total_text(bound)) == pytest.approx(bound, rel=1e-5, abs=0)
    assert len(bound_text(bound)) < 25


@seeded
@given(st.floats(0, 1, exclude_min=True))
def test_a_gap_is_never_shown_smaller_than_it_is(gap):
    assert float(gap_text(gap).strip("<%")) / 100 >= gap * (1 - 1e-15)


def test_figures_read_naturally():
    assert [total_text(x) for x in (0, 100, 56.9858486, 2e20)] == ["0", "100", "56.985849", "2e+20"]
    assert bound_text(56.9858486) == "56.985848"
    assert [gap_text(x) for x in (0, 1e-12, 0.07, 0.12341)] == ["0%", "<0.0001%", "7%", "12.35%"]
    assert [level_text(x) for x in (1, 0.9462, 1e-7)] == ["100.0%", "94.6%", "1e-05%"]


@pytest.mark.parametrize(
    ("time", "horizon", "text"),
    [(8.071, 30, "8.07"), (0.001, 30, "0.001"), (0.0012, 0.03, "0.00120"), (-0.0, 9e5, "0.00")],
)
def test_times_suit_their_scale_and_a_small_one_is_not_zero(time, horizon, text):
    assert time_text(time, time_places(horizon)) == text


def test_control_characters_are_spelt_out_and_letters_kept():
    assert visible("a\x1b[31m\n\x9b\u202e\udc80") == r"a\x1b[31m\n\x9b\u202e\udc80"
    assert visible("Ñandú\xa0旋盤 [red]") == "Ñandú\xa0旋盤 [red]"


def test_a_shortened_name_keeps_both_ends():
    assert shorten("Order 2024-000017", 9) == "Orde…0017"
    assert shorten("Order", 5) == "Order"


@pytest.mark.parametrize(
    ("names", "shortest"),
    [
        (["WO-24100 Gear", "WO-24117 Gear", "WO-24209 Shaft"], ["…100", "…117", "…209"]),
        (["Order for Acme left", "Order for Acme right"], ["left", "right"]),
        (["gearbox_north_rev_final", "gearbox_south_rev_final"], ["…nor…", "…sou…"]),
        (["a b", "b a"], ["a b", "b a"]),
    ],
)
def test_a_short_label_keeps_what_tells_jobs_apart(names, shortest):
    assert short_forms(names)[-1] == shortest
