"""Turns YAML text into a tree, with maths shielded from YAML's own syntax.

To YAML, the commas and brackets in `[max(x, 0), x[i], 2^{-8}]` are structure, and `|x|` opens a
block. So before parsing, each such sign that is part of a formula is swapped for a private-use
character, and it is swapped back in the tree. Users need no quotes, and positions do not move.

The tree is built from PyYAML's events, and not by its loader. So every value stays text with its
line, no tag can build an object, and aliases are counted before they can expand.
"""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..errors import InputError, Mistake, Place, quote
from .tree import Budget, Entries, Items, Node, Text

_TABS_SHOWN = 10  # lines, in one error
_SIGNS = ",{}|-[]"
_STAND_INS = "".join(chr(0x10FF00 + k) for k in range(len(_SIGNS)))
_HIDE = str.maketrans(_SIGNS, _STAND_INS)
_SHOW = str.maketrans(_STAND_INS, _SIGNS)
_MATHS = re.compile(
    r"(?<=\^)\{[^{}\n]*\}"  # 2^{-16}
    r"|(?<=\w)(?:\[[^\[\]\n]*\])+"  # x[i, j]
    r"|\|(?![-+0-9]{0,2} *(?:#.*)?$)"  # |x|, but not the | that opens a block
    r"|(?<=[:,] )-(?= +\S)|(?<=[\[,])-(?= +\S)",  # drift: - x^3
    re.MULTILINE,
)
_ODD_SPACES = re.compile("[\t\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_PLAIN_TAGS = {None, *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "seq", "map"))}
# What could stand before a decimal comma: digits that are not a name's, an exponent or a divisor.
_WHOLE_NUMBER_AT_END = re.compile(r"(?<![\w.^/])(?<![\^eE*]-)(?<!\*\*)[0-9]+$")


def _shield(line: str) -> str:
    """The line with stand-ins for the signs in `_MATHS`, and for each comma inside (...)."""
    characters = list(_MATHS.sub(lambda match: match[0].translate(_HIDE), line))
    commas: list[list[int]] = []  # per open bracket
    for index, character in enumerate(characters):
        if character == "(":
            commas.append([])
        elif character == "," and commas:
            commas[-1].append(index)
        elif character == ")" and commas:
            for comma in commas.pop():
                characters[comma] = ",".translate(_HIDE)
    return "".join(characters)


def read_yaml(text: str, file: str, *, numbered: bool = True) -> Node:
    """The tree of a YAML text. Without `numbered`, its places have no line, as suits an option."""
    lines = text.split("\n")
    tabs = [
        Mistake(Place(file, number), "this line is indented with a tab", "Indent with spaces.")
        for number, line in enumerate(lines, start=1)
        if re.match(r" *\t\s*[^\s#]", line)
    ]
    if tabs:
        raise InputError(*tabs[:_TABS_SHOWN])
    shielded = "\n".join(_shield(_ODD_SPACES.sub(" ", line)) for line in lines)
    builder = _Builder(shielded, file, numbered)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        # An unclosed bracket or quote is noticed far below. The place where it opened helps more.
        unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
        mark = error.context_mark if unclosed else error.problem_mark
        row = min(mark.line if mark else 0, len(lines) - 1)
        column = mark.column if mark else 0
        problem = Mistake(
            builder.place(row),
            f"not valid YAML: {error.problem}".translate(_SHOW),
            "Check the indentation, the brackets and the space after each colon. "
            'Put text that holds ":" or "#" in quotes.',
            lines[row],
            (column, column + 1),
        )
        raise InputError(problem) from None
    except yaml.reader.ReaderError as error:
        place = builder.place(shielded.count("\n", 0, error.position))
        raise place.error("this line holds a control character", "Retype it.") from None
    except InputError:
        raise
    except (ValueError, OverflowError):  # PyYAML's answer to an escape such as "\UFFFFFFFF"
        raise Place(file).error("not valid YAML: a number is out of range", "Retype it.") from None


class _Builder:
    """Builds the tree from parser events, counting what each alias would expand to."""

    def __init__(self, text: str, file: str, numbered: bool) -> None:
        self.events: Iterator[Any] = _events(text)
        self.file, self.numbered = file, numbered
        self.budget = Budget()
        self.anchors: dict[str, tuple[Node, int]] = {}
        """Each anchor's node, and what that cost of the budget."""

    def place(self, row: int) -> Place:
        return Place(self.file, row + 1 if self.numbered else None)

    def document(self) -> Node:
        roots = [self.node(event, 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if not (isinstance(root, Text) and not root.value)]
        if len(roots) > 1:
            remedy = "Remove the '---' line, or keep one study in each file."
            raise roots[1].place.error("a second YAML document starts here", remedy)
        return roots[0] if roots else Text(self.place(0), "")

    def node(self, event: Any, depth: int) -> Node:
        """The node that begins with `event`. It takes its children's events from the stream."""
        place = self.place(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"the alias {quote(f'*{event.anchor}')} has no finished anchor above it"
                raise place.error(cause, "Define the anchor first, or put the text in quotes.")
            node, size = self.anchors[str(event.anchor)]
            self.budget.spend(size, depth, place)
            return node
        if event.tag not in _PLAIN_TAGS:
            raise place.error(f"the YAML tag {quote(event.tag)} is not accepted", "Remove it.")
        before = self.budget.spent
        self.budget.spend(len(getattr(event, "value", "")), depth, place)
        if isinstance(event, yaml.ScalarEvent):
            blanks = len(event.value) - len(event.value.lstrip("\n"))
            first = place.line + 1 + blanks if place.line and event.style == "|" else None
            node = Text(place, event.value.translate(_SHOW).strip(), first)
        else:
            starts, children = [], []
            while not isinstance(child := next(self.events), yaml.CollectionEndEvent):
                starts.append(child)
                children.append(self.node(child, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = _items(place, children, starts) if is_list else _entries(place, children)
        if event.anchor:
            self.anchors[event.anchor] = node, self.budget.spent - before
        return node


def _events(text: str) -> Iterator[Any]:
    """The parser's events. As a generator, it puts off PyYAML's errors until they are read."""
    yield from yaml.parse(text, Loader=yaml.BaseLoader)


def _items(place: Place, children: list[Node], events: list[Any]) -> Items:
    """A list, with a note of any comma that may be a decimal one. `events` began its children."""
    tight, spaced = "", False
    for left, right in itertools.pairwise(events):
        if not (isinstance(left, yaml.ScalarEvent) and isinstance(right, yaml.ScalarEvent)):
            continue
        assert left.end_mark and right.start_mark  # noqa: PT018
        if right.start_mark.index > left.end_mark.index + 1:
            spaced = True
        elif _WHOLE_NUMBER_AT_END.search(left.value) and re.match(r"[0-9]+(?![0-9.])", right.value):
            tight = tight or f"{left.value},{right.value}".translate(_SHOW)
    return Items(place, tuple(children), tight, spaced)


def _entries(place: Place, children: list[Node]) -> Entries:
    """A mapping from keys and values in turn. Its own keys outrank those merged in with `<<`."""
    own, merged = [], {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, Text):
            raise key.place.error("a key must be plain text", "Write it as `key: value`.")
        if key.value != "<<":
            own.append((key, value))
            continue
        for source in reversed(value.items) if isinstance(value, Items) else [value]:
            if not isinstance(source, Entries):
                remedy = "Write `<<: *a`, or `<<: [*a, *b]`, where the first has the last word."
                raise key.place.error("only keys and values can be merged", remedy)
            merged.update({entry[0].value: entry for entry in source.entries})
    given = {key.value for key, _ in own}
    return Entries(place, (*own, *(entry for key, entry in merged.items() if key not in given)))
