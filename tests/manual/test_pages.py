"""The manual's links, pictures and tables, against the product and each other."""

import re

import pytest
import typer.main

from docs.pages import DOCS, PAGES, PICTURES, ROOT, files, pictures
from docs.tables import FEATURES, rewritten
from truncmil_cli import limits
from truncmil_cli.cli.main import app
from truncmil_cli.config import features
from truncmil_cli.config.keys import SECTIONS

LONGEST_CELL = 125  # characters that a reader sees: past a line or two, it is a paragraph
LARGEST_PICTURE = 40_000  # bytes; every redrawing adds them all to the repository again
README = ROOT / "README.md"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def prose(page):
    """The page without its fenced blocks."""
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def links(text):
    text = re.sub(r"`[^`\n]+`", "code", text)  # x[i](t - 1) is no link
    found = re.findall(r"\]\(([^)]*)\)", text) + re.findall(r'src="([^"]*)"', text)
    return [link for link in found if not link.startswith("http")]


def leads_somewhere(link, page):
    """Whether a link on this page names a file, and any anchor a heading there."""
    target, _, anchor = link.partition("#")
    linked = page.parent / target if target else page
    if not (anchor and linked.exists()):
        return linked.exists()
    headings = re.findall(r"(?m)^#+ (.*)", prose(linked).lower())
    return anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@each_page
def test_links(page):
    assert [link for link in links(prose(page)) if not leads_somewhere(link, page)] == []


def test_links_from_the_source():
    """Messages and comments name pages from the root. The keys' meanings do so from the manual."""
    sources = [
        path
        for top in ("truncmil_cli", "benchmarks", "configs")
        for path in (ROOT / top).rglob("*")
    ]
    texts = [path.read_text("utf-8") for path in sources if path.suffix in (".py", ".yaml")]
    named = re.findall(r"docs/[\w/-]+\.md(?:#[\w-]+)?", "\n".join(texts))
    for keys in SECTIONS.values():
        for key in keys.values():
            named += [f"docs/{link}" for link in links(f"{key.meaning} {key.otherwise}")]
    assert "docs/config.md" in named
    assert [link for link in named if not leads_somewhere(link, README)] == []


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links(prose(README))}
    assert set(PAGES) - linked == {README}


@each_page
def test_generated_parts_are_current(page):
    assert rewritten(page) == page.read_text("utf-8"), "run `python -m docs.tables`"


@each_page
def test_no_table_cell_is_a_paragraph(page):
    rows = re.findall(r"(?m)^\|.*", re.sub(r"\]\([^)]*\)|<img[^>]*>|[`\[]", "", prose(page)))
    lines = [line.strip() for row in rows for line in re.split(r"(?<!\\)\||<br>", row)]
    if page.stem not in ("architecture", "glossary", "performance"):
        assert [line for line in lines if len(line) > LONGEST_CELL] == []


def test_each_picture_is_shown_and_has_one_recipe():
    recipes = {}
    for page in PAGES:
        for picture in pictures(page):
            recipe = picture.command, files(page).get(f"{picture.study}.yaml")
            assert recipes.setdefault(picture.file, recipe) == recipe
    assert set(recipes) == set(PICTURES.iterdir()), "run `make pictures`, or delete the spare ones"
    assert [file.name for file in recipes if file.stat().st_size > LARGEST_PICTURE] == []


def test_every_command_and_option_is_listed():
    text = prose(DOCS / "commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        options = [each.opts[0] for each in command.params if each.opts[0].startswith("--")]
        assert [word for word in [f"truncmil {name}", *options] if word not in text] == []


def test_every_feature_is_in_the_table_of_combinations():
    assert set(features._PHRASES) - set(FEATURES) == {"diagonal"}  # a part of `families`


def test_the_readme_has_the_true_limits():
    sizes = limits.DIMENSION, limits.INDEXED_DIMENSION, limits.PARTICLES
    assert "{:,} named components, {:,} indexed ones, or {:,} particles".format(*sizes) in prose(
        README
    )
