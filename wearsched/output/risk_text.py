"""What a plan's risk means, in words. An expected total is an estimate, and is never proved."""

from wearcore.evaluation import Evaluation
from wearcore.risk import Risk
from wearsched.output.text import brief_text


def chance_text(chance: float) -> str:
    """Only a chance that no sample contradicts reads as none, or as 100%."""
    if 0 < chance < 0.005 or 0.995 <= chance < 1:
        return "<1%" if chance < 0.5 else ">99%"
    return f"{chance:.0%}" if chance else "-"


def risk_sentence(evaluation: Evaluation) -> str:
    if (risk := evaluation.risk) is None:
        return ""
    total = f"a {_total_name(evaluation)} of {brief_text(risk.expected_tardiness)}"
    return f" If times vary by {100 * risk.variation:g}%, expect {_late(risk)} and {total}."


def risk_facts(evaluation: Evaluation) -> dict[str, str]:
    if (risk := evaluation.risk) is None:
        return {}
    expected, error = brief_text(risk.expected_tardiness), f"{risk.standard_error:.2g}"
    details = f"{100 * risk.variation:g}% variation, {_late(risk)}, standard error {error}"
    facts = {f"Expected {_total_name(evaluation)}": f"{expected} ({details})"}
    if (start := risk.unhedged) is None:
        return facts
    if start.expected_tardiness == risk.expected_tardiness:
        return facts | {"Hedging": "found no plan with a lower expected total"}
    lost = evaluation.total_tardiness - start.total_tardiness
    cost = (
        f"gave up {brief_text(lost)}" if lost > 1e-9 * start.total_tardiness else "gave up nothing"
    )
    gain = f"cut the expected total from {brief_text(start.expected_tardiness)} to {expected}"
    return facts | {"Hedging": f"{cost} at the stated times, and {gain}; a lower one may exist"}


def _total_name(evaluation: Evaluation) -> str:
    """Return the name of what a risk estimates, which is tardiness whatever the objective."""
    return "total" if evaluation.instance.objective == "tardiness" else "tardiness"


def _late(risk: Risk) -> str:
    return f"{sum(risk.late_chance.values()):.1f} jobs late"
