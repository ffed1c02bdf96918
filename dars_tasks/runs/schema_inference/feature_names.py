"""Matching the names that usage and billing give to features with the rows of a pricing page."""

import re
from collections import Counter
from collections.abc import Iterable

from ...formats.spelling import IdIndex
from ...formats.vocabulary import words

# What analytics and billing put before or after a feature's name, as in "feature_sso_used" or "sso-addon-USD-Monthly".
_AFFIX = r"feature|feat|used|add ?on|monthly|yearly|annual(?:ly)?|quarterly|usd|eur|gbp|cad|aud"
_AFFIXES = re.compile(rf"^(?:(?:{_AFFIX}) )+|(?: (?:{_AFFIX}))+$")


class FeatureNames:
    """Finds the feature that a text names, whatever its letter case, spaces and punctuation."""

    def __init__(self, features: Iterable[str]) -> None:
        self._ids = IdIndex(features)
        counts = Counter(_letters(_spelt(feature)) for feature in self._ids.ids)
        by_letters = {_letters(_spelt(feature)): feature for feature in self._ids.ids}
        self._by_letters = {key: feature for key, feature in by_letters.items() if key and counts[key] == 1}

    def is_read_as_it_is(self, text: str) -> bool:
        """Tell whether a run takes the text for a feature without the items table."""
        return self._ids.find(text) is not None

    def find(self, text: str) -> str | None:
        """Return the feature as the page spells it, or None if the text could be none or several."""
        position = self._ids.find(text)
        if position is not None:
            return self._ids.ids[position]
        spelt = _spelt(text)
        return self._by_letters.get(_letters(spelt)) or self._by_letters.get(_letters(_AFFIXES.sub("", spelt)))

    def count(self, texts: Iterable[str]) -> int:
        """Return how many different features the texts name."""
        return len({self.find(text) for text in texts} - {None})


def _spelt(text: str) -> str:
    return words(text.replace("&", " and "))


def _letters(spelt: str) -> str:
    """Join the words, since no rule splits a name such as "oAuthGoogle" as everyone would."""
    return spelt.replace(" ", "")
