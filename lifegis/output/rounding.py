"""Figures rounded as an engineer would say them: about 100 breaks, 約7,400人, a 14% chance of about 12 days."""

import math

from lifegis.output.labels import NO_FIGURE, Labels

# The models are good to a factor of two or three, so more digits would only mislead.
_SIGNIFICANT_DIGITS = 2
# Counts below this are said to be under it.
_LEAST_COUNT = 0.1
# From here, days are whole.
_LEAST_WHOLE_DAYS = 0.95
_YEN = ("JPY", "円")
_MAN = 1e4
_OKU = 1e8


def significant(value: float, digits: int = _SIGNIFICANT_DIGITS) -> float:
    """A finite value, rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def rounded(value: float) -> str:
    """A count or a measure to two significant digits, with no exponent: 97, 7,400, 0.27. Only 0 shows as 0."""
    if not math.isfinite(value):
        return NO_FIGURE
    if 0 < value < _LEAST_COUNT:
        return f"<{_LEAST_COUNT}"
    short = significant(value)
    return f"{short:,.0f}" if short == round(short) else f"{short:g}"


def about(value: float, labels: Labels) -> str:
    """The same as a phrase: "about 7,400", 約7,400."""
    text = rounded(value)
    return labels.word("about", value=text) if value >= _LEAST_COUNT else text


def whole_people(count: float) -> str:
    """A number of people to two significant digits, and never a part of one."""
    if not math.isfinite(count):
        return NO_FIGURE
    return "<1" if 0 < count < 1 else rounded(round(count))


def chance(share: float) -> str:
    """A chance or a share in whole percent. Only 0 shows as 0% and only 1 as 100%."""
    if not math.isfinite(share):
        return NO_FIGURE
    whole = round(100 * share)
    if whole == 0 and share > 0:
        return "<1%"
    return ">99%" if whole == 100 and share < 1 else f"{whole}%"


def about_days(days: float, labels: Labels) -> str:
    """A time in days as a phrase: "about 12 days", "under a day"."""
    if not math.isfinite(days):
        return NO_FIGURE
    if 0 < days < _LEAST_WHOLE_DAYS:
        return labels.word("under_a_day")
    count = int(significant(round(days)))
    return labels.word("about_days" if count else "no_days_at_all", count=count)


def outage(share: float, days_if_out: float, labels: Labels) -> str:
    """An outage that may not happen: "a 14% chance of about 12 days". Its mean, 1.7 days, would describe no outcome."""
    if not share > 0:
        return labels.word("no_outage") if share == 0 else NO_FIGURE
    return labels.word("chance_of_days", chance=chance(share), days=about_days(days_if_out, labels))


def about_money(amount: float, currency: str | None, labels: Labels) -> str:
    """A sum with its unit, to two significant digits. Japanese counts yen in 万 and 億: 約5.7億円."""
    amount = significant(amount)
    if currency is None:
        return labels.word("money_without_unit", amount=about(amount, labels))
    if labels.language != "ja" or currency not in _YEN:
        return labels.word("money_in", amount=_large(amount, labels), currency=currency)
    if amount >= _OKU:
        return labels.word("sum_in_oku", amount=rounded(amount / _OKU))
    if amount >= _MAN:
        return labels.word("sum_in_man", amount=rounded(amount / _MAN))
    return labels.word("sum_in_yen", amount=about(amount, labels))


def _large(amount: float, labels: Labels) -> str:
    """English counts in millions and billions."""
    for key, unit in (("billions", 1e9), ("millions", 1e6)):
        if labels.language == "en" and amount >= unit:
            return labels.word(key, amount=about(amount / unit, labels))
    return about(amount, labels)
