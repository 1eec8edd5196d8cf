import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from running import run

import simstudy
from simstudy._support.errors import InputError
from simstudy.simulation.networks.matrix import check_weights
from simstudy.simulation.networks.network_file import network_of, read_network

WEIGHTS = [[0, 1.5, -2], [0.25, 0, 3], [-1, 0, 0]]
CLEAN = "0,1.5,-2\n0.25,0,3\n-1,0,0\n"
ABC = ("a", "b", "c")


def read_matrix(path):
    return read_network(path).weights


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
        # Labels decide which entry is which.
        (",c,a,b\na,-2,0,1.5\nb,3,0.25,0\nc,0,-1,0", ABC),
        (",X3,X1,X2\n1,-2,0,1.5\n2,3,0.25,0\n3,0,-1,0", ("1", "2", "3")),
        ("post\\pre,a,b,c\na,0,0.25,-1\nb,1.5,0,0\nc,-2,3,0", ABC),
        ("Title\ntarget;a;b;c\na;0;0,25;-1\nb;1,5;0;0\nc;-2;3;0", ABC),
        (
            ",post_a,post_b,post_c\npre_a,0,1.5,-2\npre_b,0.25,0,3\npre_c,-1,0,0",
            ("pre_a", "pre_b", "pre_c"),
        ),
        (",1,6,191\n0,0,1.5,-2\n1,0.25,0,3\n2,-1,0,0", ("1", "6", "191")),
        # Empty cells, and no value on the diagonal.
        (",a,b,c\na,,1.5,-2\nb,0.25,,3\nc,-1,,", ABC),
        (",1.5,-2\n0.25,,3\n-1,,", None),
        ("a,b,c\n,1.5,-2\n0.25,,3\n-1,,", ABC),
        ("NA 1.5 -2\n0.25 NA 3\n-1 0 NA", None),
        ("pre,a,b,c\na,nan,1.5,-2\nb,0.25,nan,3\nc,-1,0,nan", ABC),
        # Lists of edges.
        ("pre,post,type,weight\nc,a,gap,-1\na,b,chem,1.5\na,c,x,-2\nb,a,x,0.25\nb,c,x,3", ABC),
        ("To;From;w;sign\nb;a;1,5;E\nc;a;2;I\na;b;0,25;E\nc;b;3;E\na;c;1;I", ABC),
        ("a b 1.5\na c -2\nb a 0.25\nb c 3\nc a -1", ABC),
        ("2,9,1.5\n2,10,-2\n9,2,0.25\n9,10,3\n10,2,-1", ("2", "9", "10")),
    ],
)
def test_every_spelling_gives_the_same_matrix(tmp_path, content, names):
    weights, found, *_ = read_network(write(tmp_path, content))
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
        ("0,NaN\n1,0\n", "NaN in row 1, column 2"),
        (",a,b\na,0,1\nb,NA,0\n", "NaN for b → a"),
        ("0,Inf\n1,0\n", "line 1, column 2: 'Inf'"),
        (",a,b\na,,1\nb,#DIV/0!,\n", "line 3, column 2: '#DIV/0!'"),
        ("0,1\n1e999,0\n", "line 2, column 1"),
        ("0,1+2j\n1,0\n", r"'1\+2j'"),
        ("0,1_0\n1,0\n", "'1_0'"),
        ("0\t1,234\n1\t0\n", "decimals or thousands"),
        ("0;1,5\n2.5;0\n", "another decimal mark"),
        (",a,b\nb,0,1\na,2,0\n", "1 on the diagonal, for b → b"),
        (",2,3,4\n1,0,1,0.5\n2,0,0,2\n3,-1,0,0\n", r"labels of the rows .* differ"),
        (",a,b\na,0,1\nb,2,0\nTotal,2,1\n", "label 'Total', which is no neuron"),
        (",a,b,NA\na,0,1,1\nb,2,0,1\n", "label 'NA', which is no neuron"),
        (",c,d\n0,0,1\n1,1,0\n2,1,1\n", "3 rows and 2 columns"),
        ("pre,post,weight\na,b,1\nb,b,2\n", "line 3 connects b to itself"),
        ("pre,post,weight\na,b,1\na,b,1\n", "line 3 repeats a → b"),
        ("pre,post,weight,type\na,b,,E\n", "line 2 has no weight"),
        ("pre,post,weight\na,b,Inf\n", "line 2: 'Inf'"),
        ("pre\tpost\tweight\na\tb\t1,234\n", "'1,234' is unclear"),
        ("pre,post,weight\na,,1\n", "line 2 lacks a neuron"),
        ("pre,post,weight\n", "lists no pair"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "a MATLAB file"),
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


@given(
    edges=st.dictionaries(
        st.permutations("abcde").map(lambda names: tuple(names[:2])),
        st.sampled_from([-2.0, 0.5, 1.0]),
        min_size=2,
    ),
    index=st.sampled_from(["pre", "post"]),
    fill=st.sampled_from([None, 0]),
)
def test_a_pivot_gives_the_network_of_its_edges(tmp_path_factory, edges, index, fill):
    listed = pd.DataFrame([(*pair, w) for pair, w in edges.items()], columns=["pre", "post", "w"])
    assume(set(listed["pre"]) & set(listed["post"]))
    columns = "post" if index == "pre" else "pre"
    pivot = listed.pivot_table("w", index, columns, fill_value=fill)
    path = tmp_path_factory.getbasetemp() / "pivot.csv"
    pivot.to_csv(path)
    for weights, names, *_ in (
        read_network(path),
        network_of(pivot.fillna(0), "scenario"),
        network_of(listed, "scenario"),
    ):
        assert {(names[j], names[i]): weights[j, i] for j, i in np.argwhere(weights)} == edges


def test_it_says_what_it_read_and_warns_of_labels_that_name_other_neurons(tmp_path, capsys):
    assert read_matrix(write(tmp_path, ",I1,I2\nE1,0,1\nE2,2,0")).tolist() == [[0, 1], [2, 0]]
    said, warned = capsys.readouterr().err.splitlines()
    assert said.endswith("rows are presynaptic: 2 neurons (I1, I2) and 2 connections.")
    assert "(E1, E2) and its columns (I1, I2) name different neurons" in warned
    read_matrix(write(tmp_path, '"","V1","V2"\n"1",0,1\n"2",2,0'))
    assert "Warning" not in capsys.readouterr().err
    assert len(read_matrix(write(tmp_path, ",a,b\na,0,1\nbb,2,0"))) == 3
    assert "have bb, b. Check the labels" in capsys.readouterr().err
    assert read_matrix(write(tmp_path, "from,to,count\na,b,7")).tolist() == [[0, 1], [0, 0]]
    assert "no column weight, so each is 1 or -1" in capsys.readouterr().err


@pytest.mark.slow
def test_a_study_and_the_circuit_take_a_list_of_edges(tmp_path):
    path = write(tmp_path, "pre,post,weight\nb,a,-2\na,b,1.5")
    study = run(tmp_path / "run", "scenario=file", f"scenario.path={path}", "T=200", "replicas=2")
    assert study.sample().weights.tolist() == [[0, 1.5], [-2, 0]]
    quiet = {"figures": False, "progress": False, "duration_s": 0.05, "out": tmp_path / "lif"}
    simstudy.lif(weights=path, **quiet)
    wired = read_network(tmp_path / "lif" / "tables" / "weights.csv")
    assert wired.names == ("a", "b") and wired.weights.tolist() == [[0, 1.5], [-2, 0]]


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
    code = "import sys, simstudy.simulation.networks.network_file; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "numba", "matplotlib"} & set(loaded)
