"""What the name of a price in a billing export says: which tier it is a price of, and for which period."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from ..formats.vocabulary import words

Words = tuple[str, ...]
Meaning = TypeVar("Meaning")

_DAYS_PER_MONTH = 365.25 / 12
# The months of each period, by a pattern of its `words`. The first that fits a place counts.
_PERIODS = {
    r"(?:semi|half|bi) ?(?:annual(?:ly)?)|(?:semi|half) ?year(?:ly)?|halbjahrlich": 6.0,
    r"biennial(?:ly)?": 24.0,
    r"year(?:s|ly)?|annual(?:ly|ized)?|annum|yrs?|arr|acv|jahr(?:lich)?|annuel(?:le)?|anual": 12.0,
    r"quarter(?:s|ly)?|qtr": 3.0,
    r"month(?:s|ly)?|mos?|mth|mrr|monat(?:lich)?|mensuel(?:le)?|mensual": 1.0,
    r"week(?:s|ly)?": 12 / 52,
    r"days?|daily": 1 / _DAYS_PER_MONTH,
    r"one ?(?:time|off)|once|lifetime": math.inf,  # so that nothing of the amount recurs
}
_ANY_PERIOD = "|".join(_PERIODS)
_PERIOD = re.compile(rf"\b(?:(billed|paid) )?(?:(\d{{1,3}}) )?({_ANY_PERIOD})\b")
_COUNTED_UNIT = re.compile(r"(?:year|yr|quarter|month|week|day)s|mos")
_HYPHENATED_COUNT = re.compile(r"(?i)\b(\d{1,2})-(year|month)\b")  # as in "2-year"
_ABBREVIATED = re.compile(r"(?:p )?(?:(\d+) )?([yamqwd])")  # as in P1Y or 3m
_UNITS = {"y": "years", "a": "years", "m": "months", "q": "quarters", "w": "weeks", "d": "days"}

# The words that tell the prices of one tier apart, and never make it another tier.
_BILLING_WORD = re.compile(
    rf"{_ANY_PERIOD}|\d+|[vxmy]|semi|half|plan|tier|edition|package|subscription|price|pricing|licen[cs]es?|billed"
    r"|billing|paid|prepaid|per|every|at|a|the|seats?|users?|members?|base|flat|legacy|old|new|grandfathered"
    r"|usd|eur|gbp|cad|aud|nzd|chf|jpy|inr|brl|sek|nok|dkk|pln"
)
_ADD_ON_WORD = re.compile(r"add|ons?|addons?|extra|option|module|pack")
# The words that make another product of a tier's name, even if they stand beside the names of several tiers.
_OTHER_PRODUCT = re.compile(
    r"plus|pro|premium|max|ultra|ultimate|unlimited|advanced|lite|light|mini|basic|starter|essentials?|standard|small"
    r"|enterprise|custom|free|trial|not?|non|to|add|addons?|extra|support|setup|onboarding|training|fee|overage|usage"
    r"|unused|remaining|prorat\w+|credit|refund|discount|coupon"
)


class PlanNames:
    """Finds the tier that a price is named after, by whole words.

    Beside the tier's name there may only be words of billing, such as "annual" or "2023", and words that stand beside
    the names of several tiers among the `plans` of the export, as the name of the product does.
    """

    def __init__(self, tiers: Sequence[str], plans: Iterable[str] = ()) -> None:
        self._names = NameFinder(enumerate(tiers))
        tiers_beside = defaultdict(set)
        for plan in plans:
            for tier, _, others in self._names.occurrences(plan):
                for word in others:
                    tiers_beside[word].add(tier)
        of_tiers = {word for tier in tiers for word in _split(tier)}
        shared = {word for word, found in tiers_beside.items() if len(found) > 1} - of_tiers
        self._harmless = {word for word in shared if not _OTHER_PRODUCT.fullmatch(word)}

    def tier(self, plan: str) -> int | None:
        """Return the position of the one tier that a price's name fits, or None."""
        return self._names.find(plan, self._harmless)


class NameFinder(Generic[Meaning]):
    """Finds what a text means, if it adds only words of billing to one of some names."""

    def __init__(self, names: Iterable[tuple[Meaning, str]]) -> None:
        self._by_first_word: dict[str, set[tuple[Meaning, Words]]] = defaultdict(set)
        for meaning, name in names:
            whole = _split(name)
            # "Team plan" is also found as "Team", but "Team 10" is not: a number may be all that tells tiers apart.
            bare = tuple(word for word in whole if word.isdecimal() or not _BILLING_WORD.fullmatch(word))
            if all(map(str.isdecimal, bare)):
                bare = whole
            for spelling in filter(None, (whole, bare)):
                self._by_first_word[spelling[0]].add((meaning, spelling))

    def occurrences(self, text: str) -> Iterator[tuple[Meaning, int, set[str]]]:
        """Yield each name in a text: its meaning, its length, and the other words that are not of billing."""
        spelt = _split(text)
        for start, word in enumerate(spelt):
            for meaning, name in self._by_first_word.get(word, ()):
                end = start + len(name)
                if spelt[start:end] == name:
                    others = (*spelt[:start], *spelt[end:])
                    yield meaning, len(name), {other for other in others if not _BILLING_WORD.fullmatch(other)}

    def find(self, text: str, harmless: set[str]) -> Meaning | None:
        """Return the meaning of the longest name that leaves only harmless words. None if there is none, or a tie."""
        fitting = [(length, meaning) for meaning, length, others in self.occurrences(text) if others <= harmless]
        most_words = max((length for length, _ in fitting), default=0)
        longest = {meaning for length, meaning in fitting if length == most_words}
        if len(longest) != 1:
            return None
        return longest.pop()

    def find_add_on(self, text: str) -> Meaning | None:
        """Return the meaning of the name in a text such as "SSO add-on (annual)", or None."""
        return self.find(text, set(filter(_ADD_ON_WORD.fullmatch, _split(text))))


def months_of(text: str) -> float | None:
    """Return the months of the period that a name or header mentions, or None unless it mentions just one.

    Of two, as in "$8 a month, billed yearly", the one that is billed counts.
    """
    mentioned, billed = set(), set()
    for verb, count, unit in _PERIOD.findall(" ".join(_split(_HYPHENATED_COUNT.sub(r"\1 \2s", text)))):
        months = next(length for pattern, length in _PERIODS.items() if re.fullmatch(pattern, unit))
        if count and _COUNTED_UNIT.fullmatch(unit):  # the number in "Team 10 monthly" is no count of months
            months = _whole_if_near(months * int(count))
        mentioned.add(months)
        if verb:
            billed.add(months)
    found = billed or mentioned
    if len(found) != 1:
        return None
    return found.pop() or None


def months_of_interval(cell: str) -> float | None:
    """Return the months that a cell of `interval` means, or None. It may also be a number of months, or such as P1Y."""
    if re.fullmatch(r"\d{1,2}(\.0)?", cell):
        return float(cell) or None
    spelt = " ".join(_split(cell))
    if short := _ABBREVIATED.fullmatch(spelt):
        return months_of(f"{short[1] or 1} {_UNITS[short[2]]}")
    return months_of(re.sub(r"(\d (?:year|month|week|day))\b", r"\1s", spelt))


def _whole_if_near(months: float) -> float:
    """Round to whole months what is within a twentieth of them, since 30 days are billed as a month."""
    if abs(months - round(months)) < months / 20:
        return float(round(months))
    return months


def _split(text: str) -> Words:
    """Split a name into its words, also where "TeamAnnual2023" runs them together. A + is the word plus."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)|_", " ", text)
    return tuple(words(spaced.replace("+", " plus ")).split())
