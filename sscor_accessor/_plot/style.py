"""What all plots share."""

import collections
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes

# Colour-blind-safe: ColorBrewer's red-blue scale, and Okabe and Ito's palette.
DIVERGING = "RdBu_r"
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "0.45"
#: About the width of a letter of a label, in inches.
LETTER = 0.075
_DOTS = "\N{HORIZONTAL ELLIPSIS}"


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the given Axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def lay_out(ax: Axes) -> None:
    """Settle the figure's layout, so that what lies where can be asked."""
    figure: Any = ax.figure.figure  # for a subfigure, this is the top-level figure
    figure.draw_without_rendering()


def _plain(label: Any) -> str:
    return " / ".join(map(str, label if isinstance(label, tuple) else (label,)))


def text(label: Any) -> str:
    """Return a label as text that matplotlib does not take for mathematics."""
    return _plain(label).replace("$", r"\$")


def _cut(whole: str, width: int, keep: int = 0) -> str:
    """Shorten text to its start, and its end or else the part from a position to ``keep``."""
    if len(whole) <= width:
        return whole
    head = width // 3 if keep else 2 * width // 3
    rest = width - head - 1
    start = max(head, keep - rest // 2) if keep else len(whole)
    if start + rest >= len(whole):
        return f"{whole[:head]}{_DOTS}{whole[-rest:]}"
    return f"{whole[:head]}{_DOTS}{whole[start : start + rest - 1]}{_DOTS}"


def short_texts(labels: Iterable[Any], width: int) -> list[str]:
    """Return labels as text of about some width. Those that differ stay distinct."""
    wholes = [_plain(label) for label in labels]
    alike = collections.defaultdict(list)
    for whole in dict.fromkeys(wholes):
        alike[_cut(whole, width)].append(whole)
    shorts: dict[str, str] = {}
    for group in alike.values():
        letters = enumerate(itertools.zip_longest(*group))
        differs_at = next((at for at, each in letters if len(set(each)) > 1), 0)
        shorts |= {whole: _cut(whole, width, differs_at) for whole in group}
    counts = collections.Counter(shorts.values())
    for number, (whole, short) in enumerate(shorts.items(), 1):
        shorts[whole] = short if counts[short] == 1 else f"{short} ({number})"
    return [text(shorts[whole]) for whole in wholes]


def wrapped_texts(labels: Sequence[Any], width: int, most_lines: int) -> list[str]:
    """Return labels on up to so many lines. Only what does not fit on those is cut."""
    # Breaking between words wastes part of each line, so the cut may have to be shorter.
    for letters in range(width * most_lines, width, -1):
        texts = [wrapped(each, width) for each in short_texts(labels, letters)]
        if all(each.count("\n") < most_lines for each in texts):
            return texts
    return short_texts(labels, width)


def pair_texts(pairs: Sequence[tuple[Any, Any]], width: int) -> list[str]:
    """Return the names of pairs, with about some width for each variable."""
    names = short_texts(itertools.chain(*pairs), width)
    return [f"{a} \N{EN DASH} {b}" for a, b in zip(names[::2], names[1::2], strict=True)]


def width_for(ax: Axes, share: float) -> int:
    """Return the number of letters that fill a share of an Axes' part of its figure."""
    spec = ax.get_subplotspec()
    of_figure = 1 if spec is None else len(spec.colspan) / spec.get_gridspec().ncols
    return max(12, int(share * of_figure * ax.figure.bbox.width / ax.figure.dpi / LETTER))


def number(value: float, fmt: str = ".2f") -> str:
    """Format a number. One that rounds to zero has no minus sign."""
    written = format(value, fmt)
    return written if re.search("[1-9]", written) else format(0.0, fmt)


def level_text(attrs: dict[Any, Any]) -> str:
    """Return the confidence level of a result."""
    return f"{100 * attrs['confidence_level']:g} %"


def wrapped(label: str, width: int = 32) -> str:
    """Break a label that is too long for an axis."""
    return textwrap.fill(label, width)
