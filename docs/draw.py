"""Makes the manual's pictures: `python -m docs.draw`, or `python -m docs.draw cir lorenz`.

A picture is the plot that its page's own command writes, at half the size and in fewer colours.
Names choose studies or pages. The commands' tables and warnings are printed, to be read against
what the pages say of them.
"""

import sys
import tempfile
from collections import defaultdict
from contextlib import chdir
from pathlib import Path

from PIL import Image

from truncmil_cli.cli.main import app

from .pages import PAGES, arguments, lay_out, pictures

WIDEST = 900  # pixels, about the width of a page's text
BUDGET = 25_000  # bytes
PALETTES = (256, 128, 64, 32, 16)  # the last still suits a tangle of paths in one colour


def shrink(source, target):
    """Writes a PNG with the largest palette that keeps it within the budget, if any does."""
    image = Image.open(source).convert("RGB")
    scale = min(1 / 2, WIDEST / image.width)
    image = image.resize([round(scale * side) for side in image.size], Image.Resampling.BOX)
    for colours in PALETTES:
        image.quantize(colours, Image.Quantize.MEDIANCUT).save(target, optimize=True)
        if target.stat().st_size <= BUDGET:
            break


def draw(group):
    """Runs the one command of these pictures, in a folder of its own, and keeps them."""
    command, page = group[0].command, group[0].page
    print(f"$ {command}", flush=True)
    with tempfile.TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        lay_out(page, folder)
        if status := app([*arguments(command, folder), "--workers", "1"], standalone_mode=False):
            sys.exit(status)
        for picture in group:
            shrink(folder / "results" / picture.study / f"{picture.plot}.png", picture.file)


def main(names):
    shown = [picture for page in PAGES for picture in pictures(page)]
    known = {name for picture in shown for name in (picture.study, picture.page.stem)}
    if unknown := set(names) - known:
        sys.exit(f"No study or page with a picture is named {', '.join(sorted(unknown))}.")
    groups = defaultdict(list)
    for picture in shown:
        if not names or {picture.study, picture.page.stem} & set(names):
            groups[picture.command].append(picture)
    for group in groups.values():
        draw(group)


if __name__ == "__main__":
    main(sys.argv[1:])
