"""Trees and fields from a line of YAML, for testing one reader at a time."""

from truncmil_cli.config.fields import Field
from truncmil_cli.config.yaml_reader import read_yaml


def field_of(text):
    root = read_yaml(text, "test.yaml")
    return Field(root, root.place, [])


def plain(node):
    """The tree as strings, lists and dicts."""
    return Field(node, node.place, []).as_typed()
