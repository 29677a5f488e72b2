"""The table reader, on what no single clean file shows."""

import tracemalloc

import numpy as np
import pytest

from cebd.errors import InputError
from cebd.tables import limits
from cebd.tables.table import read_table, write_table
from cebd.tables.text import find_file


@pytest.fixture
def read(tmp_path):
    def read(text, **keywords):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_table(tmp_path / "t.csv", **keywords)

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n1.234,1\n", [1.234]),
        ("a\n1.234\n", [1.234]),
        ("a\n0,5\n1,234\n", [0.5, 1.234]),
        ("Prices, 2030\na\n0.5\n", [0.5]),
        ("a;b\n1.234;0,5\n", [1234]),
        ("a;b\n1.234;0.5\n", [1.234]),
        ("a;b\n1,234;0,5\n", [1.234]),
        ("a;b\n1.234.567;1\n2.000;1\n", [1234567, 2000]),
        ('a,b\n"1,234.5",1\n"2,000",1\n', [1234.5, 2000]),
        ('a,b\n"1,25",1\n"2,000",1\n', [1.25, 2]),
        ('a,b\n"12,34,567",1\n', [1234567]),
        ("a\tb\n1\u202f234,5\t1\n1\xa0000\t1\n", [1234.5, 1000]),
        ("a;b\n1'234.5;1\n", [1234.5]),
        ("a;b\n1,234E+03;1\n", [1234]),
        ("a,b\n−2,1\n+3,1\n.5,1\n$7,1\n", [-2, 3, 0.5, 7]),
        ("sep=;\na;b,c,d\n1;2\n", [1]),
        ("# a, as measured, in MW\na,b\n1,2\n", [1]),
        ("Load\nExported,2024\n\na,b,c,d\n1,2,3,4\n", [1]),
        ('a,"b\nin MW"\n1,"two\nlines"\n2,x\n', [1, 2]),
        ("a,b\r1,2\r3,4", [1, 3]),
        ("a,b\r\r\n1,2\r\r\n\x1a", [1]),
        ("a,b\n1,2\n".encode("utf-16-be"), [1]),
        ("a,b\n1,2\n".encode("utf-32"), [1]),
        ("a,a,b\n1,1,2\n", [1]),
    ],
)
def test_numbers_are_read(read, text, expected):
    assert read(text, expects=["a"]).numbers("a").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1.234;1\n", r"row 2, column a: '1.234' could be 1.234 or 1234"),
        ("a\tb\n1,234\t1\n", "could be 1.234 or 1234"),
        ("a\n1,234\n", "could be 1.234 or 1234"),
        ("a;b\n0.5;1\n0.6;1\n0,7;1\n", "row 4, column a: expected a decimal point"),
        ("a,b\n0,5,1\n", "row 2: 3 cells under a header of 2"),
        ("a,b\n45%,1\n", "write a share of 45 % as 0.45"),
        ("a,b\n#N/A,1\n", "expected a number, found '#N/A'"),
        ("a,b\nnan,1\n", "expected a number, found 'nan'"),
        ("a,b\n1_000,1\n", "expected a number"),
        ("a,b\n1 2,1\n", "expected a number"),
        ("a,b\n1e999,1\n", "expected a finite number"),
        ("Title\n\na,b\n\n1,1\n,1\n", "row 6, column a: expected a number, found an empty cell"),
        ("a,A\n1,2\n", "2 columns have this name"),
        ("aa,b\n1,2\n", "expected a column 'a'; did you mean 'aa'"),
        ('a,b\n1,"x\n2,y\n3,z\n', "row 2: a quotation mark is not closed"),
        ('a,b\n1,"x\n2,y"\n3,z\n', "row 2: a quotation mark is not closed"),
        ("1,2,3\na,b,c\n4,5,6\n", "row 1: this looks like data, but the header is below it"),
        (" \n,,\n", "the file is empty"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03", "not a text file"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "not valid utf-16"),
        ("a,b\n1,Süd\n".encode() + b"2,S\xfcd\n", "line 3: this is not valid UTF-8"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, expects=["a"]).numbers("a")


@pytest.mark.parametrize(
    ("text", "value", "notice"),
    [
        ('a,b\n"7,850",1\n', 7850, "'7,850' were read as thousands"),
        ("a,b\n1,Süd\n".encode("cp1252"), 1, "Windows-1252, which gives 'Süd'"),
        ("a,b,c\n1,2\n", 1, "row 2: fewer cells"),
        ("MW,MWh\na,b\n1,2\n", 1, "row 1 was left out as a title"),
    ],
)
def test_an_assumption_comes_with_a_notice(read, text, value, notice):
    table = read(text, expects=["a"])
    assert table.numbers("a").tolist() == [value]
    assert [notice in given for given in table.notices] == [True]


def test_a_caller_can_settle_the_decimal_mark_and_the_code_page(read):
    table = read("a;b\n1.234;Łódź\n".encode("cp1250"), decimal=",", encoding="cp1250")
    assert (table.numbers("a")[0], table.texts("b"), table.notices) == (1234, ["Łódź"], [])


def test_a_title_is_found_without_known_columns(read):
    assert read("Demand, 2050;;;;\n\nw;x;y;z\n1;2;3;4\n").columns == ["w", "x", "y", "z"]
    assert read("x;y;z\n0,5;0,6;0,7\n0,5;0,6;0,7\n").columns == ["x", "y", "z"]
    assert read("name\tx\nsun, new\t0,5\n").columns == ["name", "x"]
    assert read("Demand\nload\n1\n2\n").columns == ["load"]


def test_columns_may_be_ragged_unnamed_or_missing(read):
    table = read(",Voll,Load,\nMA,50,1,\n,,2,\n,,inf,\n")
    assert table.columns == ["#1", "Voll", "Load"]
    assert table.numbers("voll", ragged=True).tolist() == [50]
    assert table.numbers("voll", -1).tolist() == [50, -1, -1]
    assert table.numbers("other", 7).tolist() == [7, 7, 7]
    assert table.numbers("load", infinite=True).tolist() == [1, 2, np.inf]


def test_many_faults_are_counted_rather_than_listed(read):
    with pytest.raises(InputError) as caught:
        read("a,b\n" + "x,1\n" * 100, expects=["a"]).numbers("a")
    assert caught.value.problems[5:] == ("t.csv, column a: 95 more, up to row 101",)


def test_a_table_longer_than_one_chunk_keeps_every_value(tmp_path):
    values = np.random.default_rng(0).random((2100, 100))
    write_table(tmp_path / "t.csv", [f"c{i}" for i in range(100)], values.tolist())
    table = read_table(tmp_path / "t.csv")
    assert np.array_equal(np.column_stack([table.numbers(c) for c in table.columns]), values)


def test_text_is_never_written_as_a_formula_and_reads_back(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'=x", "'x", 'a,"b"', "plain"]
    write_table(tmp_path / "t.csv", ["=name", "n"], [(name, -1.5) for name in names])
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert not any(line.lstrip('"')[0] in "=+-@" for line in lines)
    table = read_table(tmp_path / "t.csv")
    assert (table.texts("=name"), set(table.numbers("n"))) == (names, {-1.5})


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as stream:
        stream.truncate(501_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_table(tmp_path / "t.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_tables_that_are_too_wide_or_too_long_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="25,000 columns"):
        read("a,b\n" + "1,2\n" * 200 + "," * 30_000)
    with pytest.raises(InputError, match="2,000,000 rows"):
        read("a\n" + "1\n" * 2_000_001)
    monkeypatch.setitem(limits.LIMITS, "cells in a table", 1000)
    with pytest.raises(InputError, match="1,000 cells"):
        read("a," * 100 + "\n" + "1\n" * 100)


def test_files_are_found_in_any_letter_case(tmp_path):
    (tmp_path / "System").mkdir()
    (tmp_path / "System" / "LOAD.csv").touch()
    assert find_file(tmp_path, "system\\load.csv").samefile(tmp_path / "System" / "LOAD.csv")
    assert find_file(tmp_path, "system/load.csv/more") is None
