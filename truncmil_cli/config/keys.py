"""Every key of a config, declared once, section by section.

`Field.section` takes the valid keys, the required ones and the defaults from here. The JSON Schema
and the manual's tables are made from here too. A new key needs an entry in `SECTIONS`, and a
`section.read` where it is used.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

Schema: TypeAlias = Mapping[str, Any]
"""A piece of JSON Schema."""


@dataclass(frozen=True)
class Key:
    """One key. Its `shape` is only for editors: the key's reader is what checks a value."""

    shape: Schema
    meaning: str
    """In Markdown, with links as from a page of the manual."""
    default: str | None = None
    """Read as if the user had written it."""
    otherwise: str = ""
    """What applies without the key, where no text could say it."""
    required: bool = False


def _part(name: str) -> Schema:
    """The shape of another section."""
    return {"$ref": f"#/$defs/{name}"}


def _either(*shapes: Schema) -> Schema:
    return {"anyOf": list(shapes)}


def _list(shape: Schema) -> Schema:
    return {"type": "array", "items": shape}


def _one_or_list(shape: Schema) -> Schema:
    return _either(shape, _list(shape))


def _named(shape: Schema) -> Schema:
    """A mapping from the user's own names to values of one shape."""
    return {"type": "object", "additionalProperties": shape}


_TEXT = {"type": "string"}
_MATHS = {"type": ["string", "number"]}
_EDGE = {"enum": ["reflecting", "absorbing", "none"]}
_METHOD = _either(_part("scheme"), _part("method"))
_TRUNCATION = _either({"const": "auto"}, _part("barrier"))

SECTIONS: dict[str, dict[str, Key]] = {
    "config": {
        "name": Key(
            _MATHS,
            "the result folder's name, [adapted](systems.md#folders) where the system cannot "
            "have it",
            otherwise="the file's stem",
        ),
        "sde": Key(_part("sde"), "the equation", required=True),
        "truncation": Key(_TRUNCATION, "`auto`, or [the paper's μ and h](method.md)", "auto"),
        "schemes": Key(_named(_part("own")), "name → [a scheme of your own](own-schemes.md)"),
        "methods": Key(
            _one_or_list(_METHOD),
            "a list of [scheme names](schemes.md), or of methods; or `auto`, for `estimate` to "
            "[choose](expectations.md)",
            "truncated_milstein",
        ),
        "steps": Key(
            _one_or_list(_MATHS),
            "[step sizes](convergence.md#steps): a list, or `a .. b` for every doubling between",
            otherwise="required by `run`",
        ),
        "reference": Key(_part("reference"), "what errors are measured against"),
        "norms": Key(
            _one_or_list(_either(_TEXT, _part("norm"))),
            "[the norms of the error](convergence.md#norms): `Lp` or `sup_Lp`, for any p ≥ 1",
            "L1",
        ),
        "functionals": Key(
            _named(_MATHS),
            "name → [an expression](functionals.md) of the state at T, or of the path",
        ),
        "monitoring": Key(
            {"enum": ["continuous", "grid"]},
            "[what `sup`, `inf` and `first_time` see](thresholds.md#monitoring) in `run` and "
            "`simulate`: `continuous` or `grid`",
            otherwise="the grid, with its bias reported",
        ),
        "paths": Key(
            _MATHS, "Monte Carlo paths; with particles they are systems, 32 by default", "10000"
        ),
        "seed": Key(_MATHS, "a whole number", "0"),
        "expect": Key(_part("expect"), "what `run` must find"),
        "times": Key(
            _MATHS,
            "how many evenly spaced times get [errors](convergence.md#errors-over-time) in `run`, "
            "and moments in `simulate`",
        ),
        "sweep": Key(
            {"type": "object"},
            "key, as for `--set` → a list of values [to sweep](sweeps.md)",
        ),
    },
    "sde": {
        "state": Key(
            _one_or_list(_TEXT),
            "a name, an [indexed family](indexed.md) such as `x[1..N]`, or a list of them",
            "x",
        ),
        "parameters": Key(
            _named(_one_or_list(_one_or_list(_MATHS))),
            "name → number, expression in other parameters, [random "
            "draw](equations.md#random-parameters), or list of numbers",
        ),
        "definitions": Key(_named(_MATHS), "name → expression in the state, t and each other"),
        "boundary": Key(
            _either(_one_or_list(_MATHS), _named(_one_or_list(_MATHS))),
            "what lies past a family's ends: `periodic`, `neumann`, a value, `[left, right]`, or "
            "name → one of these",
        ),
        "drift": Key(_one_or_list(_MATHS), "one entry, or a list of d", required=True),
        "diffusion": Key(
            _either(_one_or_list(_one_or_list(_MATHS)), _part("diffusion")),
            "see [the shape of the noise](equations.md#the-shape-of-the-noise)",
            required=True,
        ),
        "initial": Key(
            _one_or_list(_one_or_list(_MATHS)),
            "one entry, or a list of d, which [may be random](equations.md#the-start)",
            otherwise="required, or else the end of `history`",
        ),
        "history": Key(
            _one_or_list(_MATHS),
            "the state before `start_time`, in t, which makes `x(t - 1)` [a delay](delays.md)",
        ),
        "neutral": Key(
            _one_or_list(_MATHS),
            "D in [an equation for d(x - D)](delays.md#neutral-equations), in t and delayed states",
        ),
        "particles": Key(
            _MATHS, "how many [interacting particles](particles.md) a system has", otherwise="none"
        ),
        "start_time": Key(_MATHS, "when the state is `initial`", "0"),
        "domain": Key(
            _one_or_list(_TEXT),
            "[where the solution lives](domains.md): `x > 0`, or a list of such",
            otherwise="all of space",
        ),
        "edges": Key(
            _either(_one_or_list(_EDGE), _named(_one_or_list(_EDGE))),
            "[what the domain's sides do](thresholds.md#edges): `reflecting`, `absorbing`, `[low, "
            "high]`, or name → one of these",
            otherwise="nothing",
        ),
        "jumps": Key(_one_or_list(_part("jump")), "a list of [jumps and resets](jumps.md)"),
        "switching": Key(
            _named(_part("chain")), "a regime's name → [its Markov chain](jumps.md#switching)"
        ),
        "end_time": Key(_MATHS, "T", required=True),
        "calculus": Key({"enum": ["ito", "stratonovich"]}, "`ito` or `stratonovich`", "ito"),
        "correlation": Key(
            _list(_list(_MATHS)),
            "the m × m correlation matrix of the Brownian motions",
            otherwise="identity",
        ),
    },
    "norm": {
        "norm": Key(_TEXT, "`Lp`, for any p ≥ 1", required=True),
        "of": Key(
            _one_or_list(_MATHS),
            "[the part of the state](convergence.md#norms) whose error is taken",
            otherwise="the whole state",
        ),
    },
    "diffusion": {
        "diagonal": Key(
            _one_or_list(_MATHS), "one independent noise for each component", required=True
        ),
    },
    "jump": {
        "rate": Key(
            _MATHS, "jumps in unit time; may use t and the state", otherwise="this or `when`"
        ),
        "when": Key(_MATHS, "instead: a condition on the state, such as `x >= 20`"),
        "marks": Key(
            _named(_MATHS),
            "name → `normal(mean, deviation)`, `uniform(low, high)`, `exponential(mean)`, or an "
            "expression in such, drawn at each jump",
        ),
        "size": Key(
            _either(_one_or_list(_MATHS), _named(_MATHS)),
            "added to the state: one entry, a list of d, or name → entry",
            otherwise="this or `to`",
        ),
        "to": Key(
            _either(_one_or_list(_MATHS), _named(_MATHS)), "instead: the new state, likewise"
        ),
        "compensated": Key(
            {"type": "boolean"}, "whether rate × mean size is taken from the drift", "false"
        ),
    },
    "chain": {
        "generator": Key(
            _either(_TEXT, _list(_list(_MATHS))),
            "the matrix of rates, whose rows sum to 0, or the name of a matrix parameter",
            required=True,
        ),
        "initial": Key(_one_or_list(_MATHS), "a regime, from 1, or a chance for each", "1"),
    },
    "barrier": {
        "mu": Key(_MATHS, "an increasing expression in `u`, or `auto` to derive it", "auto"),
        "epsilon": Key(_MATHS, "h(Δ) = scale·Δ^-epsilon", otherwise="this or `h` is required"),
        "scale": Key(_MATHS, "the factor in that", "1"),
        "h": Key(_MATHS, "instead of those two: an expression in `Delta` or `Δ`"),
    },
    "method": {
        "scheme": Key(_part("scheme"), "its name", required=True),
        "label": Key(_MATHS, "a unique name for tables and plots", otherwise="the scheme's name"),
        "truncation": Key(_TRUNCATION, "for this method alone", otherwise="the config's"),
        "expect": Key(_part("expect"), "for this method alone", otherwise="the config's"),
        "transform": Key(
            _either(_one_or_list(_MATHS), _part("transform")),
            "[a change of variable](domains.md#changes-of-variable): `log`, `logit`, `lamperti`, "
            "or an expression for each component",
        ),
        "adapt": Key(
            _either({"const": "auto"}, _part("adapt")),
            "[variable steps](variable-steps.md): `auto`, or a rule",
        ),
        "grid": Key(
            {"enum": ["adapted", "regular"]},
            "whether [a step ends at each jump or switch](jumps.md#grids), or is taken whole",
            otherwise="`adapted`, unless the scheme uses `jump(Z)`",
        ),
    },
    "transform": {
        "to": Key(_one_or_list(_MATHS), "the new variables, in the state", required=True),
        "back": Key(
            _one_or_list(_MATHS), "the state, in `y` or `y1`..`yd`", otherwise="found from `to`"
        ),
    },
    "adapt": {
        "step": Key(_MATHS, "the rule, in the words of a scheme", required=True),
        "least": Key(_MATHS, "the shortest step", otherwise="Δ/4096"),
        "backstop": Key(_METHOD, "takes the least steps", otherwise="the method's own scheme"),
    },
    "own": {
        "step": Key(
            _one_or_list(_TEXT), "lines of `name = expression`, ending in `next`", required=True
        ),
        "options": Key(
            _named(_MATHS), "name → default, which a method overrides with a key of that name"
        ),
        "order": Key(
            _MATHS,
            "the order claimed: strong, or with `weak` the weak one",
            otherwise="what its expansion shows",
        ),
        "weak": Key(
            {"type": ["boolean", "string"]}, "`true` if only its law is claimed", otherwise="false"
        ),
        "requires": Key(_MATHS, "a condition on the options or the noise"),
        "source": Key(_TEXT, "where it was published"),
        "suits": Key(_TEXT, "when to choose it"),
    },
    "reference": {
        "step": Key(
            _MATHS,
            "the grid on which the Brownian path is drawn",
            otherwise="2^-16, [where that fits](convergence.md#the-reference)",
        ),
        "method": Key(
            _METHOD, "one entry as in `methods`", otherwise="the first method that is not `weak`"
        ),
        "particles": Key(
            _MATHS,
            "how many [particles](particles.md#propagation-of-chaos) its systems have",
            otherwise="`sde.particles`",
        ),
        "exact": Key(
            _one_or_list(_MATHS),
            "instead: [the solution](convergence.md#the-reference), in `t` and `W`",
        ),
    },
    "expect": {
        "order": Key(
            {**_list(_MATHS), "minItems": 2, "maxItems": 2},
            "`[low, high]`, within which `run` must find each strong order, or exit with status 3",
        ),
    },
}

HOMES = {
    "config": "",
    "sde": "sde",
    "norm": "norms[]",
    "diffusion": "sde.diffusion",
    "jump": "sde.jumps[]",
    "chain": "sde.switching.NAME",
    "barrier": "truncation",
    "method": "methods[]",
    "transform": "methods[].transform",
    "adapt": "methods[].adapt",
    "own": "schemes.NAME",
    "reference": "reference",
    "expect": "expect",
}
"""The key under which each section stands."""
