"""Sentences about the gap between the best known solution and a lower bound."""

from eldlab.cases.objectives import COST, EMISSION, QuantityWithUnit


def gap_text(value: float, bound: float, measure: QuantityWithUnit, grouping: str = "") -> str:
    """Return how far a value is above a bound, as in "12.5000 $ (0.0294%)". `grouping` may be a comma."""
    share = f" ({(value - bound) / abs(value):z.4%})" if value else ""
    return f"{value - bound:z{grouping}.{measure.decimals}f} {measure.unit}{share}"


def best_known_text(value: float, bound: float, measure: QuantityWithUnit, grouping: str = "") -> str:
    """Return a sentence that gives the objective of the best known schedule, and its gap to the bound."""
    verb = {COST: "costs", EMISSION: "emits"}.get(measure.name, f"has a {measure.name} of")
    return (
        f"The best schedule known here {verb} {measure.text(value, grouping=grouping)}, which is "
        f"{gap_text(value, bound, measure, grouping)} above the bound."
    )
