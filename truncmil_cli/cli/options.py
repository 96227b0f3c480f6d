"""The options that several commands share, and their values as overrides of the config.

Numbers stay text here, since they may be maths such as 2^-8, which the config's reader parses.
"""

import logging
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import Place, decoded, quote

WINDOWS = sys.platform == "win32"

# What cmd.exe leaves of 10^-3, 2^(-8) and (1+x)^2.
_LOST_CARET = re.compile(
    r"(?<![\w^*/)-])(?<![^.]\.)\d+(?=(?:-\d+|\(-\d+\)|\{-?\d+\})\s*(?:$|\.\.|[,\]}]))|\)(?=\d)"
)
# And of 10^6 and 2^14. These are fair numbers too, so they are doubted only on Windows.
_LOST_IN_COUNT = re.compile(r"^(?:10(?=(?:[2-9]|1[0-5])$)|2(?=[12][1-9]$))")
_COUNTS = ("--paths", "--max-steps", "--set paths")

Config = Annotated[
    Path,
    typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False, readable=False),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Results go in DIR/NAME.", readable=False)]
PathCount = Annotated[str | None, typer.Option("--paths", metavar="N", help="Number of paths.")]
Seed = Annotated[str | None, typer.Option(metavar="N", help="Seed of the noise.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the config, as in sde.initial=2."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads. Default: every usable core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Recompute blocks that were saved.")]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")]
NoMarks = Annotated[
    bool, typer.Option("--no-marks", help="Do not mark warned numbers in plots and LaTeX.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def overrides(settings: list[str] | None, **keys: str | None) -> dict[str, str]:
    """Key → value, from each --set and then from options such as --seed, which outrank those."""
    found = {}
    for setting in settings or ():
        key, sign, value = decoded(setting).partition("=")
        if not sign:
            cause = f"{quote(setting)} has no '='"
            raise Place("--set").error(cause, "Write KEY=VALUE: paths=1000.")
        is_text = key.endswith(("name", "label"))
        found[key] = value if is_text else number(f"--set {key}", value)
    given = {key: number(f"--{key}", value) for key, value in keys.items() if value is not None}
    return found | given


def number(option: str, value: str) -> str:
    """An option's text, unchanged, with a notice if it looks like a power that has lost its caret.

    cmd.exe turns an unquoted 2^-8 into 2-8, which is a valid number and a wrong one.
    """
    value = decoded(value)
    meant = _LOST_CARET.sub(r"\g<0>^", value)
    if WINDOWS and option in _COUNTS:
        meant = _LOST_IN_COUNT.sub(r"\g<0>^", meant)
    if meant != value and "^" not in value:
        name, _, key = option.partition(" ")
        logging.getLogger("truncmil").warning(
            "%s is read as it arrived, %s. cmd.exe drops a ^ outside double quotes, "
            'so if you meant a power, write %s "%s".',
            option,
            quote(value),
            name,
            f"{key}={meant}" if key else meant,
        )
    return value
