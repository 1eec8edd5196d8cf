import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from simstudy._support.errors import InputError
from simstudy.simulation.networks.matrix import check_weights, read_labelled_matrix, read_matrix

WEIGHTS = [[0, 1.5, -2], [0.25, 0, 3], [-1, 0, 0]]
CLEAN = "0,1.5,-2\n0.25,0,3\n-1,0,0\n"
ABC = ("a", "b", "c")


def write(folder, content):
    path = folder / "w.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (CLEAN, None),
        (CLEAN.encode("utf-8-sig"), None),
        (CLEAN.encode("utf-16"), None),
        (CLEAN.encode("utf-16-be"), None),
        (CLEAN.encode("utf-32"), None),
        (CLEAN.replace("\n", "\r"), None),
        (CLEAN.replace("\n", ",\r\n\r\n,,,\r\n") + "\x1a", None),
        (CLEAN.replace("-", "\u2212"), None),
        (CLEAN.replace("1", "\uff11"), None),
        (f"```csv\n{CLEAN}```", None),
        (CLEAN.replace(",", "\t"), None),
        (CLEAN.replace(",", " , "), None),
        (CLEAN.replace(",", "   "), None),
        (CLEAN.replace(",", ";").replace(".", ","), None),
        (CLEAN.replace(",", " ").replace(".", ","), None),
        ("sep=;\n" + CLEAN.replace(",", ";"), None),
        ('0,"1,5",-2\n"0,25",0,3\n-1,0,0', None),
        (",0,1.5,-2\n,0.25,0,3\n,-1,0,0", None),
        ("# rows, then columns, as ever\nSession 3,,\n" + CLEAN + "% end", None),
        ("Weights of rat 12\n" + CLEAN.replace(",", " "), None),
        ("Title\n\na,b,c\n" + CLEAN, ABC),
        (("é,b,c\n" + CLEAN).encode("cp1252"), ("é", "b", "c")),
        ("0,1,2\n" + CLEAN, ("0", "1", "2")),
        ("6,191,206\n" + CLEAN, ("6", "191", "206")),
        ("a,0,1.5,-2\nb,0.25,0,3\nc,-1,0,0", ABC),
        ("1,0,1.5,-2\n2,0.25,0,3\n3,-1,0,0", ("1", "2", "3")),
        ("pre,a,b,c\na,0,1.5,-2\nb,0.25,0,3\nc,-1,0,0", ABC),
        ("pre,1,2,3\n1,0,1.5,-2\n2,0.25,0,3\n3,-1,0,0", ("1", "2", "3")),
        (",1.2,1.3,2.2\n1.2,0,1.5,-2\n1.3,0.25,0,3\n2.2,-1,0,0", ("1.2", "1.3", "2.2")),
        ('"","a","b","c"\n"1",0,1.5,-2\n"2",0.25,0,3\n"3",-1,0,0', ABC),
        ('"a" "b" "c"\n"1" 0 1.5 -2\n"2" 0.25 0 3\n"3" -1 0 0', ABC),
        ("   0  1  2\n0  0 1.5 -2\n1  0.25 0 3\n2  -1 0 0", ("0", "1", "2")),
    ],
)
def test_every_spelling_gives_the_same_matrix(tmp_path, content, names):
    weights, found = read_labelled_matrix(write(tmp_path, content))
    assert weights.tolist() == WEIGHTS
    assert found == names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n# nothing\n", "is empty"),
        ("a,b\n", "no rows of numbers"),
        ("0,1,2\n1,0,3\n", "not square: it has 2 rows and 3 columns"),
        ("0,1\n1,0\n1,1\n", "not square: it has 3 rows and 2 columns"),
        ("0,0,1\n1,0,0\n", "not square"),
        ("a,b,c\n0,0,1\n1,0,0\n", "not square"),
        ("0,1\n0,0\n1,0\n", "not square"),
        ("a,0,1,2\nb,1,0,3\n", "2 rows and 3 columns"),
        ("0,1,2\n\n1,0\n1,1,0\n", r"line 3 has a different number of values \(2\)"),
        ("0,1\n0.5,0,1\n1,1,0\n", "line 1 has a different number"),
        ("O,1,2\n0.5,0,3\n1,1,0\n", "line 1, column 1: 'O'"),
        ("x,a,b\na,0,?\nb,1,0\n", r"line 2, column 3: '\?'"),
        ("a,0,3\nb,1,0\nsum,1,3\n", "3 rows and 2 columns"),
        ("0,1\n1,2\n", "2 on the diagonal, in row 2, column 2"),
        ("0,NaN\n1,0\n", "line 1, column 2: 'NaN' is not a finite"),
        ("0,1\n#N/A,0\n", "line 2, column 1"),
        ("0,1\n1e999,0\n", "line 2, column 1"),
        ("0,1,1\n1,0,1\n1,,0\n", "line 3, column 2: the cell is empty"),
        ("0,1+2j\n1,0\n", r"'1\+2j'"),
        ("0,1_0\n1,0\n", "'1_0'"),
        ("0\t1,234\n1\t0\n", "decimals or thousands"),
        ("0;1,5\n2.5;0\n", "another decimal mark"),
        (",a,b\nb,0,1\na,2,0\n", "different order"),
        (",2,1\n1,0,1\n2,2,0\n", "different order"),
        (",X2,X1\n1,0,1\n2,2,0\n", "different order"),
        (",a,b\nb,0,1\nc,2,0\n", "'b' as row 1 but as column 2"),
        ("a,a\n0,1\n2,0\n", "two neurons 'a'"),
        ("0,1,2,3\n1,0,5,5\n2,5,0,5\n3,5,5,0\n", "labels or weights"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (bytes(range(256)), "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_matrix(write(tmp_path, content))
    assert "w.csv" in str(caught.value)


@given(
    weights=st.integers(2, 5).flatmap(
        lambda n: arrays(float, (n, n), elements=st.floats(-50, 50) | st.sampled_from([0, 1, 2]))
    ),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ".")]),
    header=st.booleans(),
    index=st.booleans(),
)
def test_whatever_pandas_writes_is_read_exactly(tmp_path_factory, weights, style, header, index):
    np.fill_diagonal(weights, 0)
    path = tmp_path_factory.getbasetemp() / "pandas.csv"
    pd.DataFrame(weights).to_csv(path, sep=style[0], decimal=style[1], header=header, index=index)
    np.testing.assert_array_equal(read_matrix(path), weights)


def test_npy_is_read_and_never_unpickled(tmp_path):
    path = tmp_path / "w.npy"
    np.save(path, np.asfortranarray(WEIGHTS, dtype=">f4"))
    weights = read_matrix(path)
    assert weights.tolist() == WEIGHTS
    assert weights.dtype == np.float64 and weights.flags.c_contiguous and weights.flags.writeable
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="cut short"):
        read_matrix(path)
    np.save(path, np.array(WEIGHTS, dtype=object))
    with pytest.raises(InputError, match="pickled"):
        read_matrix(path)


def test_missing_file_and_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_matrix(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_matrix(tmp_path)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([], "empty"),
        (None, "square"),
        ([0, 1], r"shape is \(2,\)"),
        ([[0, 1], [1]], "different lengths"),
        ([[0, 1j], [1, 0]], "complex"),
        ([["0", "x"], ["1", "0"]], "real numbers"),
        ([[0, None], [1, 0]], "NaN in row 1, column 2"),
        ([[0, 1], [-np.inf, 0]], "-inf in row 2, column 1"),
        (np.ma.masked_equal([[0, 9], [1, 0]], 9), "row 1, column 2"),
        (np.broadcast_to(0.0, (5001, 5001)), "limit is 5,000"),
    ],
)
def test_check_weights_refuses(weights, message):
    with pytest.raises(InputError, match=message):
        check_weights(weights)


def test_check_weights_copies():
    original = np.array(WEIGHTS)
    assert not np.shares_memory(check_weights(original), original)


def test_import_is_light():
    code = "import sys, simstudy.simulation.networks.matrix; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "numba", "matplotlib"} & set(loaded)
