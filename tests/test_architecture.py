"""What docs/architecture.md says of the code, checked on the code."""

import ast
import graphlib
import re

from .studies import ROOT

SOURCE = ROOT / "truncmil_cli"
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
PACKAGES = re.findall(r"^\| `(\w+)` \|", PAGE, re.MULTILINE)


def imports_of(path):
    """The files of the package that one imports, anywhere in it, for types alone or not."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = (module / alias.name, module / alias.name / "__init__", module)
                files = (each.with_suffix(".py") for each in (*places, module / "__init__"))
                yield next(file for file in files if file.exists())


IMPORTS = {path: set(imports_of(path)) for path in SOURCE.rglob("*.py")}


def package_of(path):
    return path.relative_to(SOURCE).parts[0]


def test_every_package_is_in_the_table():
    assert set(PACKAGES) == {path.parent.name for path in SOURCE.glob("*/__init__.py")}


def test_imports_flow_one_way():
    for path, imported in IMPORTS.items():
        if package_of(path) in PACKAGES:
            later = PACKAGES[PACKAGES.index(package_of(path)) + 1 :]
            assert not [each for each in imported if package_of(each) in later], path


def test_no_modules_import_each_other():
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())  # raises on a cycle
    assert len(order) == len(IMPORTS)


def test_paths_are_drawn_only_where_the_page_says():
    """`sample` is the one way to run a few paths outside a command's own job."""
    callers = {
        path.relative_to(SOURCE).parts[:-1]
        for path in IMPORTS
        if re.search(r"threads import .*\bsample\b", path.read_text("utf-8"))
    }
    assert callers == {("calibrate",), ("diagnostics", "trials")}


def test_every_file_that_the_page_names_exists():
    files = {path.as_posix() for path in (*SOURCE.rglob("*"), *ROOT.glob("[ct]*s/**/*"))}
    for name in re.findall(r"`([\w/]+\.(?:py|yaml))`", PAGE):
        assert any(file.endswith(f"/{name}") for file in files), name


def test_every_module_says_what_it_is_for():
    for path in IMPORTS:
        assert ast.get_docstring(ast.parse(path.read_text("utf-8"))), path
