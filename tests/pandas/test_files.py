"""Frames as pandas reads people's files: the clean result, or an error with the remedy."""

import io

import pandas as pd
import pytest

from sscor_accessor import InputError

from .. import samples
from ..checks import close

CLEAN = samples.frame(30, ["mass", "size"]).round(3).reset_index(drop=True)
ROWS = CLEAN.to_numpy().tolist()


def csv(line="{},{}", header="mass,size", **options):
    text = "\n".join([header, *(line.format(*row) for row in ROWS)])
    return pd.read_csv(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "read",
    [
        lambda: csv(header="\ufeffmass,size"),
        lambda: csv("  {} ,\t{}  "),
        lambda: csv("{},{}\r\n\r"),
        lambda: csv("{},{}\n,"),
        lambda: csv("{},{}\n , "),
        lambda: csv("{},{}\n7,", keep_default_na=False),
        lambda: csv('"{}"," {}"', dtype=str),
    ],
    ids=["BOM", "padded", "blank lines", "blank rows", "spaces", "blank cells", "text"],
)
def test_untidy_files_give_the_clean_result(read):
    pd.testing.assert_frame_equal(read().sscor.test(), CLEAN.sscor.test())


@pytest.mark.parametrize(
    "symbols", [{"-": "\N{MINUS SIGN}"}, {c: chr(ord(c) + 0xFEE0) for c in "-.0123456789"}]
)
def test_typographic_and_full_width_numbers(symbols):
    text = CLEAN.to_csv(index=False).translate(str.maketrans(symbols))
    close(pd.read_csv(io.StringIO(text)).sscor.test(), CLEAN.sscor.test())


def test_decimal_commas():
    text = CLEAN.to_csv(index=False, sep=";", decimal=",")
    first = str(ROWS[0][0]).replace(".", ",")
    with pytest.raises(
        InputError, match=f"'mass', 'size' hold text, first '{first}'.*decimal=\",\""
    ):
        pd.read_csv(io.StringIO(text), sep=";").sscor.corr()
    close(pd.read_csv(io.StringIO(text), sep=";", decimal=",").sscor.corr(), CLEAN.sscor.corr())


@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("sep", [";", "\t"])
def test_a_file_read_without_its_separator(sep, decimal):
    df = pd.read_csv(io.StringIO(CLEAN.to_csv(index=False, sep=sep, decimal=decimal)))
    with pytest.raises(InputError, match=r"'mass.+size'.*sep="):
        df.sscor.corr()


@pytest.mark.parametrize("sep", [";", "\t"])
def test_a_file_whose_lines_became_the_index(sep):
    df = pd.read_csv(io.StringIO(CLEAN.to_csv(sep=sep)), index_col=0)
    with pytest.raises(InputError, match=r"whole lines.*sep="):
        df.sscor.corr()


def test_a_row_of_units():
    with pytest.raises(InputError, match=r"'mass', 'size' .*'kg'.*skiprows="):
        csv(header="mass,size\nkg,m").sscor.corr()
    close(csv(header="mass,size\nkg,m", skiprows=[1]).sscor.corr(), CLEAN.sscor.corr())


def test_excel_sheets(tmp_path):
    mixed = CLEAN.astype(object)
    mixed.iloc[::2] = CLEAN.iloc[::2].astype(str)
    mixed.loc[30], mixed.loc[31] = [None, None], [" ", 4]
    noted = mixed.copy()
    noted.loc[32] = ["total", 12]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        mixed.to_excel(book, sheet_name="mixed", index=False)
        noted.to_excel(book, sheet_name="noted", index=False)
    sheets = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None)
    close(sheets["mixed"].sscor.test(), CLEAN.sscor.test())
    with pytest.raises(InputError, match=r"'mass' holds text, first 'total'.*skiprows="):
        sheets["noted"].sscor.corr()
