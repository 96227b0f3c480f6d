"""The verdicts on an equation that switches, from those on each of its regimes."""

from collections.abc import Mapping, Sequence

from .verdicts import Conclusion, Condition

_WORST_FIRST = ("fails", "unknown", "sampled", "proved")


def over_regimes(found: Mapping[str, Conclusion]) -> Conclusion:
    """`found` is keyed by texts such as "r = 1". A condition holds if it does in every regime."""
    conclusions = list(found.values())
    growths = [each.growth_r for each in conclusions if each.growth_r is not None]
    moments = [each.max_p for each in conclusions if each.max_p is not None]
    return Conclusion(
        conditions=_worst({name: each.conditions for name, each in found.items()}),
        growth_r=max(growths) if len(growths) == len(found) else None,
        max_p=min(moments) if len(moments) == len(found) else None,
        guaranteed_order=None,
        summary=f"{conclusions[0].summary} The conditions are those of each regime by itself.",
        edges=_worst({name: each.edges for name, each in found.items()}),
    )


def _worst(by_regime: Mapping[str, Sequence[Condition]]) -> tuple[Condition, ...]:
    """Each condition with its worst verdict, and with the evidence from every regime."""
    by_id: dict[str, dict[str, Condition]] = {}
    for name, conditions in by_regime.items():
        for condition in conditions:
            by_id.setdefault(condition.id, {})[name] = condition
    merged = []
    for identifier, own in by_id.items():
        worst = min(own.values(), key=lambda each: _WORST_FIRST.index(each.verdict))
        detail = " ".join(f"[{name}: {each.verdict}] {each.detail}" for name, each in own.items())
        if len(own) == len(by_regime) and len(set(own.values())) == 1:
            detail = f"In every regime: {worst.detail}"
        merged.append(Condition(identifier, worst.verdict, detail))
    return tuple(merged)
