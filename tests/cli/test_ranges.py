"""Sweeps in Hydra's grammar, against plain Python."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from simstudy import InputError
from simstudy.config.hydra_bridge import ConfigFiles

WRAPPERS = {
    "sort({})": sorted,
    "sort({},reverse=true)": lambda values: sorted(values, reverse=True),
    "sort(sweep={})": sorted,
    "shuffle({})": list,
    "tag(a,{})": list,
    "int({})": lambda values: list(map(int, values)),  # for whole numbers
    "float({})": lambda values: list(map(float, values)),
}
ENDS = st.integers(-12, 12)


def swept(text):
    return list(ConfigFiles().parse(f"key={text}").sweep)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    ENDS,
    ENDS,
    st.integers(-5, 5).filter(bool),
    st.sampled_from([1, 4, 8]),
    st.lists(st.sampled_from(list(WRAPPERS)), max_size=3),
)
@example(7, 0, -3, 1, ["sort({})"])
@example(0, 7, 3, 1, ["sort({},reverse=true)"])
@example(7, 0, -3, 1, ["float({})", "sort({})", "int({})"])
def test_a_range_has_pythons_values(start, stop, step, divisor, wrappers):
    def scaled(numbers):
        return [number / divisor if divisor > 1 else number for number in numbers]

    text = "range({},{},{})".format(*scaled([start, stop, step]))
    values = scaled(range(start, stop, step))
    if not values:
        with pytest.raises(InputError, match="1 to 10,000 values"):
            swept(text)
        return
    if divisor > 1:  # the next test has these
        wrappers = [wrapper for wrapper in wrappers if wrapper != "int({})"]
    for wrapper in wrappers:
        text, values = wrapper.format(text), WRAPPERS[wrapper](values)
    listed = swept(text)
    assert listed == pytest.approx(list(dict.fromkeys(values)), abs=1e-12)
    assert type(listed[0]) is type(values[0])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("int(range(0,5,1.5))", [0, 1, 2, 3, 4]),
        ("int(range(0.5,3.5))", [0, 1, 2]),
        ("float(int(range(0,3,1.5)))", [0.0, 1.0, 2.0]),
        ("sort(int(range(0,7,3.5)),reverse=true)", [6, 3, 0]),
        ("tag('int(',range(0,1,0.5))", [0.0, 0.5]),
    ],
)
def test_a_cast_acts_on_start_stop_and_step_as_in_hydra(text, values):
    assert repr(swept(text)) == repr(values)


def test_a_range_keeps_the_values_under_which_its_replicas_are_stored():
    assert swept("range(0.1,0.4,0.1)") == [0.1, 0.2, 0.30000000000000004, 0.4]
    assert swept("sort(range(0.1,0.4,0.1),reverse=true)") == [0.4, 0.30000000000000004, 0.2, 0.1]


def test_text_stays_text():
    assert swept("str(1,2)") == swept("choice('1','2')") == swept("'1','2'") == ["1", "2"]
    assert swept("'range(1,3)',[a,'b c']") == ["range(1,3)", ["a", "b c"]]


@pytest.mark.parametrize(
    "text",
    [
        "range(1,5,0)",
        "range(0,inf)",
        "shuffle(range(1e12))",
        "range(1,3),5",
        "int(range(0,1,0.25))",
    ],
)
def test_a_range_that_cannot_be_listed_is_refused(text):
    with pytest.raises(InputError, match="range"):
        swept(text)
