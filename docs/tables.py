"""Rewrites the parts of the manual that come from declarations: `python -m docs.tables`."""

import re
from itertools import zip_longest

import yaml

from truncmil_cli import limits
from truncmil_cli.config.combinations import work_together
from truncmil_cli.config.examples import TOPICS, command_for, examples, summary
from truncmil_cli.config.keys import HOMES, SECTIONS
from truncmil_cli.config.schemes import library

from .pages import PAGES


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )


def keys(*sections):
    """The keys of these sections, but for those that only open another section."""
    rows = [
        (
            f"`{HOMES[section]}.{name}`".replace("`.", "`"),
            key.meaning,
            "required" if key.required else f"`{key.default}`" if key.default else key.otherwise,
        )
        for section in sections
        for name, key in SECTIONS[section].items()
        if "$ref" not in key.shape or name == "scheme"
    ]
    return table(("key", "meaning", "default"), rows)


def _built_in_schemes():
    """Yields each scheme's name, its entry in the library, and that file."""
    for name, path in library().items():
        yield name, yaml.safe_load(path.read_text("utf-8"))["schemes"][name], path


def schemes():
    rows = [
        (
            f"`{name}`",
            re.sub(r"if\(additive, (.*), (.*)\)", r"\2 (\1)", str(entry["order"])),
            entry["suits"],
        )
        for name, entry, _ in _built_in_schemes()
    ]
    return table(("scheme", "order", "suits"), rows)


def formulas():
    def row(name, entry, path):
        lines = entry["step"].splitlines()
        step = "<br>".join(f"`{line}`" for line in lines)
        options = [f"`{key}: {value}`" for key, value in entry.get("options", {}).items()]
        return (
            " ".join([f"`{name}`", *options]),
            step if len(lines) <= 2 else f"[in its file](../{'/'.join(path.parts[-4:])})",
            entry["source"],
        )

    return table(
        ("scheme and options", "step", "source"), [row(*each) for each in _built_in_schemes()]
    )


LIMITED = {
    "FILE_BYTES": "bytes in a file",
    "NESTING": "levels of YAML nesting",
    "EXPANDED_CHARACTERS": "characters once aliases are expanded",
    "EXPRESSION_CHARACTERS": "characters in an expression",
    "EXPRESSION_DEPTH": "depth of an expression",
    "EXPONENT": "exponent of anything but a constant",
    "DERIVED_TERMS": "terms in an equation's derivatives",
    "SCHEME_LINES": "lines in a scheme",
    "SCHEME_TERMS": "terms in one of them, with the equation put in",
    "KERNEL_OPERATIONS": "operations in one step",
    "DIMENSION": "d, and m",
    "INDEXED_DIMENSION": "d, with indexed families",
    "PARTICLES": "particles in a system",
    "WRITTEN_OUT": "d, where a family's members are listed with formulas of their own",
    "FAMILY_INDEX": "size of a family's first or last index",
    "WRITTEN_TERMS": "terms in t or the state, in the sums of a formula with no family",
    "SUM_TERMS": "terms in a sum",
    "AREA_MOTIONS": "m, where Lévy areas are needed",
    "REGIMES": "regimes, in all combinations of the chains",
    "EVENTS_PER_PATH": "jumps or switches on a path, at any one rate",
    "LIST_LENGTH": "methods, steps, norms or functionals",
    "TIMES": "`times`",
    "SWEEP_POINTS": "points of a sweep",
    "LABEL_CHARACTERS": "characters in a label or a name",
    "NORM_POWER": "p of a norm",
    "STEPS_PER_PATH": "steps per path",
    "PATHS": "paths",
    "WORKERS": "workers",
    "TOTAL_STEPS": "steps over all paths",
    "SEED": "a seed",
    "KEY_PARTS": "parts of a dotted key",
    "MISTAKES_SHOWN": "mistakes shown at once",
}
"""What each constant in `truncmil_cli.limits` counts. A new one needs its words here."""


def sizes():
    def text(value):
        powers = (f"{b}^{n}" for b in (2, 10) for n in range(7, 200) if b**n == value > 10**6)
        return next(powers, f"{value:,}")

    rows = [(LIMITED[name], text(value)) for name, value in vars(limits).items() if name.isupper()]
    return table(("what", "most"), rows)


FEATURES = {
    "time_dependence": ("time", "method.md#beyond-the-paper"),
    "random_start": ("random start", "equations.md#the-start"),
    "random_parameters": ("random parameters", "equations.md#random-parameters"),
    "families": ("families", "indexed.md"),
    "domain": ("domain", "domains.md"),
    "edges": ("edges", "thresholds.md#edges"),
    "jumps": ("jumps, resets", "jumps.md"),
    "switching": ("switching", "jumps.md#switching"),
    "delays": ("delays", "delays.md"),
    "neutral": ("neutral term", "delays.md#neutral-equations"),
    "particles": ("particles", "particles.md"),
    "transform": ("transform", "domains.md#changes-of-variable"),
    "adapt": ("variable steps", "variable-steps.md"),
}
"""A heading and a page for each feature that a user chooses."""
IMPLIED = {"neutral": "delays", "edges": "domain"}


def combine(first, second):
    """Whether two features work together, with whatever each brings along."""
    names = {first, second, IMPLIED.get(first, first), IMPLIED.get(second, second)}
    return all(work_together(a, b) for a in names for b in names if a != b)


def combinations():
    """Each feature against each earlier one."""
    names = list(FEATURES)
    rows = [
        [
            "[{}]({})".format(*FEATURES[name]),
            *("✓" if combine(name, other) else "**no**" for other in names[:k]),
            *[""] * (len(names) - 1 - k),
        ]
        for k, name in enumerate(names)
    ]
    return table(["", *(FEATURES[name][0] for name in names[:-1])], rows[1:])


USUAL_PLOT = {"run": "convergence", "simulate": "paths", "estimate": "estimate"}
OTHER_PLOT = {
    "long_time": "moments",
    "lyapunov": "sweep_values",
    "propagation_of_chaos": "sweep_values",
    "stability": "sweep_values",
    "sweep_epsilon_and_scale": "sweep",
}
"""The examples whose point is made by another plot than their command's usual one."""


def gallery():
    """Every example by its picture, two abreast, under the headings of `truncmil new`."""

    def cell(name):
        path = examples()[name]
        command = command_for(path).replace(str(path), path.name)
        plot = OTHER_PLOT.get(name, USUAL_PLOT[command.split()[1]])
        return "<br>".join(
            [
                f"**[{name}](../configs/{path.name})**",
                summary(path),
                f"`{command}`",
                f'<img src="pictures/{name}-{plot}.png" width="400" alt="The plot of {name}">',
            ]
        )

    def topic(title, names):
        cells = [cell(name) for name in names.split()]
        rows = zip_longest(cells[::2], cells[1::2], fillvalue="")
        return f"## {title}\n\n{table(('', ''), rows)}"

    return "\n".join(topic(*each) for each in TOPICS.items())


PARTS = {part.__name__: part for part in (combinations, formulas, gallery, keys, schemes, sizes)}


def rewritten(page):
    """The page, with each marked part made afresh. A mark names the part, and any arguments."""
    return re.sub(
        r"(<!-- made by docs/tables.py: (\w+)([\w ]*) -->\n).*?(?=<!-- end -->)",
        lambda match: f"{match[1]}\n{PARTS[match[2]](*match[3].split())}\n",
        page.read_text("utf-8"),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(rewritten(page), "utf-8")
