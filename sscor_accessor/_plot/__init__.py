"""Drawing with matplotlib, the optional extra ``plot``. These modules take finished results."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Run `pip install matplotlib`, or install sscor-accessor with its "
        'extra: `pip install ".[plot]"` in a clone.'
    ) from error
