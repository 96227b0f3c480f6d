"""Makes the manual's pictures: `python -m docs.draw`, or `python -m docs.draw cir lorenz`.

A picture is the plot that its page's own command writes, at half the size and in fewer colours.
Names choose studies or pages. The commands' tables and warnings are printed, to be read against
what the pages say of them.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from os import environ
from pathlib import Path

from PIL import Image

from .pages import PAGES, ROOT, arguments, lay_out, pictures

WIDEST = 900  # pixels, about the width of a page's text
COLOURS = 48  # enough for smooth text beside seven curves


def shrink(source, target):
    """Writes a small palette PNG."""
    image = Image.open(source).convert("RGB")
    scale = min(1 / 2, WIDEST / image.width)
    image = image.resize([round(scale * side) for side in image.size], Image.Resampling.BOX)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def draw(group):
    """Runs the one command of these pictures, in a folder of its own, and keeps them."""
    command, page = group[0].command, group[0].page
    print(f"$ {command}", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lay_out(page, folder)
        subprocess.run(
            [sys.executable, "-m", "truncmil_cli", *arguments(command, folder), "--workers", "1"],
            cwd=folder,
            env=environ | {"PYTHONPATH": str(ROOT)},
            check=True,
        )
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
