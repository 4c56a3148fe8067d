"""What the engine works on: variables, pairs, row ranges, and what belongs to the rows."""

from .labels import Covariate, Key, LabelInfo, Names
from .pairs import PairList, Pairs
from .problem import Problem
from .ranges import RowRanges
from .row_data import RowData
from .table import Cells, Layout, Table
from .variables import Variables

__all__ = [
    "Cells", "Covariate", "Key", "LabelInfo", "Layout", "Names", "PairList", "Pairs", "Problem",
        "RowData", "RowRanges", "Table", "Variables",
]  # fmt: skip
