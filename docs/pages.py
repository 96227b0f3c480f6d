"""Reads the examples in the manual's pages, for the tests and for the pictures.

The pages keep three conventions:

- A YAML block whose first line is `# NAME.yaml` is that file, to the page's commands.
- A command may also name a shipped example, as `NAME.yaml` or `configs/NAME.yaml`.
- `pictures/STUDY-PLOT.png` is `results/STUDY/PLOT.png`, as the last command above it writes it.
"""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from truncmil_cli.config.examples import examples

DOCS = Path(__file__).parent
ROOT = DOCS.parent
PICTURES = DOCS / "pictures"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

_COMMAND_OR_PICTURE = re.compile(
    r"(?P<command>truncmil (?:run|simulate|estimate) [^`\n]+)"
    r"|pictures/(?P<study>\w+)-(?P<plot>\w+)\.png"
)


class Picture(NamedTuple):
    """A plot that a page shows, and the command that draws it."""

    study: str
    plot: str
    command: str
    page: Path

    @property
    def file(self):
        return PICTURES / f"{self.study}-{self.plot}.png"


def blocks(page, language):
    """The text of each fenced block in this language."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)


def files(page):
    """The page's named configs, by file name."""
    named = (re.match(r"# (\w+\.yaml)\n.*", text, re.DOTALL) for text in blocks(page, "yaml"))
    return {match[1]: match[0] for match in named if match}


def pictures(page):
    """Yields each picture on the page."""
    command = None
    for match in _COMMAND_OR_PICTURE.finditer(page.read_text("utf-8")):
        if match["command"]:
            command = match["command"]
        else:
            yield Picture(match["study"], match["plot"], command, page)


def lay_out(page, folder):
    """Fills a folder with what a reader of the page has: its named configs, and `configs/`."""
    shutil.copytree(ROOT / "configs", folder / "configs")
    for name, text in files(page).items():
        (folder / name).write_text(text, "utf-8")


def arguments(command, folder):
    """The words after `truncmil`. An example that they name is first copied into the folder."""
    words = shlex.split(command)[1:]
    for name, source in examples().items():
        if f"{name}.yaml" in words and not (folder / source.name).exists():
            shutil.copy(source, folder)
    return words
