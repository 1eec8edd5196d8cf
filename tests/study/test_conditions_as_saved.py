"""Tables of conditions as R, pandas and spreadsheets save them."""

import pandas as pd
import pytest

from simstudy import InputError
from simstudy.config.arguments import parse_arguments
from simstudy.config.compose import Composer
from simstudy.config.conditions import read_conditions
from simstudy.config.hydra_bridge import ConfigFiles


@pytest.fixture
def read(tmp_path):
    def rows_of(text):
        path = tmp_path / "rows.csv"
        path.write_text(text)
        table = read_conditions(str(path), dict.fromkeys(["T", "seed"]), ConfigFiles(), 10)
        return [(row.name, {cell.key: cell.value for cell in row.overrides}) for row in table.rows]

    return rows_of


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"T" "seed"\n"1" 500 1\n"2" 600 NA\n', [None, None]),
        ('"T"\t"seed"\n"weak"\t500\t1\n"strong"\t600\t\n', ["weak", "strong"]),
        ('"","T","seed"\n"weak",500,1\n"strong",600,NA\n', ["weak", "strong"]),
        ('"","T","seed"\n"1",500,1\n"1.1",600,NA\n', [None, None]),
        ("T seed\n3 500 1\n7 600 NA\n", [None, None]),
        ("T,seed\n1,500,1\n2,600,NA\n", [None, None]),
        ("T seed\nweak 500 1\nstrong 600 NA\n", ["weak", "strong"]),
        (",T,seed\n3,500,1\n7,600,\n", [None, None]),
        (",condition,T,seed\nx,a,500,1\ny,b,600,\n", ["a", "b"]),
    ],
)
def test_row_names_name_the_rows_and_row_numbers_are_dropped(read, text, names):
    assert read(text) == list(zip(names, [{"T": 500, "seed": 1}, {"T": 600}], strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",T\n0.5,500\n0.25,600\n", "line 1: a column has no name"),
        (",T\n1,500\n1.5,600\n", "line 1: a column has no name"),
        pytest.param("T," * 200_000 + "\n" + "1," * 200_000, "200,000 columns", id="wide"),
        ("T,seed\n500,0,5\n", "line 2 has 3 cells"),
        ("T\tseed\n10.000\t1\n", "line 2, column T: '10.000' may have"),
        ("T\n10.000\n", "line 2, column T: '10.000' may have"),
    ],
)
def test_what_has_two_readings_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_failed_lookup_is_no_empty_cell(read):
    assert read("T,seed\n500,#N/A\n") == [(None, {"T": 500, "seed": "#N/A"})]


def test_a_comment_that_may_be_a_row_and_a_number_that_may_be_a_list_are_reported(read, capsys):
    assert len(read("# a, b\ncondition,T\n# a remark\na,1\n,,\n")) == 1
    assert not capsys.readouterr().err
    assert read('condition,T\n% missed,500\nb,"10,20"\n') == [("b", {"T": 10.2})]
    notices = capsys.readouterr().err
    assert "line 2 is skipped as a comment" in notices and "Write a list as" in notices


def test_a_frames_index_names_the_rows_and_a_rows_length_replaces_the_commands():
    frame = pd.DataFrame({"duration_s": [2, None]}, index=["seconds", "bins"])
    jobs = Composer(parse_arguments("run", ["T=300"], {"conditions": frame})).jobs()
    lengths = [(job.swept["condition"], job.config["T"], job.config["duration_s"]) for job in jobs]
    assert lengths == [("seconds", None, 2), ("bins", 300, None)]


def test_a_key_of_another_option_or_command_is_refused_with_where_it_belongs():
    with pytest.raises(InputError, match=r"row 1: Unknown key scenario.size. .* scenario=blocks"):
        Composer(parse_arguments("run", [], {"conditions": [{"scenario.size": 4}]})).jobs()
    with pytest.raises(InputError, match="Only run and paper take a table"):
        Composer(parse_arguments("plan", ["conditions=rows.csv"], {})).jobs()
