import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from varbt.reports.console import print_table
from varbt.reports.csv_text import to_csv
from varbt.reports.labels import printable
from varbt.reports.markdown import to_markdown

NAMES = ["<b>x</b>", "a|b", "=1+1", "[red]x[/]", "*a* _b_ `c`", "a\\|b", "![x](y) &lt;", ":smile:"]


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", " =x"])
def test_csv_never_starts_a_formula(name):
    rows = list(csv.reader(io.StringIO(to_csv(pd.DataFrame({name: [name], "n": [-1.5]})))))
    assert rows == [[f"'{name}", "n"], [f"'{name}", "-1.5"]]


def test_csv_cells():
    columns = {"a": pd.array([3, None], "Int64"), "b": [np.nan, 1 / 3], "c": [True, False]}
    assert to_csv(pd.DataFrame(columns)) == "a,b,c\n3,,true\n,0.333333333333,false\n"


@given(st.lists(st.sampled_from([*NAMES, *"\\|_*~$#\n a"]), min_size=1).map("".join))
def test_markdown_shows_a_name_as_it_is(name):
    text = to_markdown(pd.DataFrame({"model": [f"x {name} x"], "n": [1]}))
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    cells = [[(part.type, part.content) for part in it.children] for it in tokens if it.children]
    assert cells[2:] == [[("text", printable(f"x {name} x"))], [("text", "1")]]


@pytest.mark.parametrize("colour", ["0", "1"])
def test_the_terminal_shows_names_as_they_are(capsys, monkeypatch, colour):
    monkeypatch.setenv("TTY_COMPATIBLE", colour)
    print_table(pd.DataFrame({"model": [*NAMES, "\x1b[2Jgone"]}), "[bold]title")
    printed = capsys.readouterr().out
    assert all(name in printed for name in [*NAMES, "[bold]title", "\\x1b[2Jgone"])
    assert "\x1b[2J" not in printed and (colour == "1" or "\x1b" not in printed)
