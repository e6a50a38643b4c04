"""Any table of numbers, saved in any of the usual ways."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import decoding
from decoding import InputError
from tests.support.damage import damaged

TABLES = arrays(
    int, st.tuples(st.integers(4, 12), st.integers(2, 4)), elements=st.integers(-(10**6), 10**6)
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "a.csv"


@st.composite
def saved(draw, hundredths):
    def any_of(*choices):
        return draw(st.sampled_from(choices))

    separator, mark = any_of(",.", ";,", ";.", "\t.", "\t,", " .", "|.")
    digits, width = any_of(".2f", ".8g", ".7e"), hundredths.shape[1]
    head = [["Pilot"]] * any_of(0, 1) + [[any_of("time_ms", "TIME_MS"), *"abcd"[:width]]]
    head += [["ms", *["uV"] * width]] * any_of(0, 1)
    rows = [
        [str(2 * n), *(f"{each / 100:{digits}}".replace(".", mark) for each in row)]
        for n, row in enumerate(hundredths)
    ]
    trailing, end = any_of("", separator), any_of("\n", "\r\n", "\r")
    lines = [separator.join(row) + trailing for row in head + rows]
    lines.insert(draw(st.integers(len(head), len(lines))), any_of("", separator * width))
    return (end.join(lines) + any_of("", end)).encode(any_of("utf-8", "utf-8-sig", "utf-16"))


@given(TABLES, st.data())
def test_a_table_gives_its_numbers_however_it_was_saved(file, hundredths, data):
    file.write_bytes(data.draw(saved(hundredths)))
    recording = decoding.read(file, signals=list("abcd"[: hundredths.shape[1]]))
    assert recording.samples == pytest.approx(hundredths / 100, rel=1e-12)
    assert (recording.rate_hz, recording.markers) == (500, ())


@given(TABLES, st.data())
def test_a_damaged_table_is_refused_by_name_or_gains_no_more_than_a_line(file, hundredths, data):
    file.write_bytes(data.draw(saved(hundredths).flatmap(damaged)))
    try:
        sound = len(decoding.read(file)) <= len(hundredths) + 2
    except InputError as error:
        sound = "a.csv" in str(error) and "not a CSV file" not in str(error)
    assert sound


@pytest.mark.parametrize(
    "text",
    [
        "a;b\n1\xa0173,5;-2\xa0000\n3,5;4\n",
        "a;b\n1.173,5;-2.000,0\n3,5;4\n",
        'a,b\n"1,173.5","-2,000.0"\n3.5,4\n',
        "a;b\n1'173.5;-2'000\n3.5;4\n",
    ],
)
def test_marks_that_can_only_be_for_thousands_are_read(file, text):
    file.write_text(text, "utf-8")
    assert decoding.read(file, rate_hz=9).samples.tolist() == [[1173.5, -2000], [3.5, 4]]


@pytest.mark.parametrize(
    "rows",
    [
        "990;-2.371\n1.005;12\n1.020;7\n",
        "0,5;990\n1,5;1.005\n2,5;3\n",
        "5;990\n" * 500 + "6;1.005\n",
    ],
    ids=["among whole numbers", "beside decimal commas", "far down"],
)
def test_a_point_that_may_mark_thousands_is_never_guessed_at(file, rows):
    file.write_text(f"a;b\n{rows}")
    with pytest.raises(InputError, match=r"1\.005.*could mark.*thousands"):
        decoding.read(file, rate_hz=9)


def test_points_that_come_only_far_down_are_decimals_if_they_must_be(file):
    file.write_text("a;b\n" + "0;0\n" * 500 + "0.5;-0.25\n1.125;2\n")
    assert decoding.read(file, rate_hz=9).samples[-2:].tolist() == [[0.5, -0.25], [1.125, 2]]
