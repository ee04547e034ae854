"""Phrases that the case-control findings share."""

from broadstreet.inference.wording import format_number


def with_interval(
    value: float, interval: tuple[float, float], confidence: float, *, percent: bool = False
) -> str:
    """Return, say, '1.554 (95% interval 1.027 to 2.353)'."""
    estimate, lower, upper = (
        f"{number:.1%}" if percent and abs(number) < 1e3 else _signed(number)
        for number in (value, *interval)
    )
    return f"{estimate} ({100 * confidence:g}% interval {lower} to {upper})"


def _signed(number: float) -> str:
    return "minus infinity" if number == float("-inf") else format_number(number)
