"""What the validation of the input adds to a call."""

from functools import partial

from sscor_accessor._input.options import Reading
from sscor_accessor._input.validation import Argument, validate

from .peers import table
from .timing import header, row, seconds


def main():
    header(
        "What the validation of the input by pandera adds.",
        ["`corr()` of", "validation, ms", "share of the call, %", "target"],
    )
    for rows, columns, target in [(100, 2, "1 ms"), (2500, 200, "3 %"), (100, 3000, "3 %")]:
        df = table(rows, columns)()
        gate, call = seconds(partial(validate, [Argument("self", df)], Reading()), df.sscor.corr)
        share = 100 * gate / (call - gate)
        row(f"{rows:,} x {columns:,}", f"{1000 * gate:.2f}", f"{share:.1f}", target)
