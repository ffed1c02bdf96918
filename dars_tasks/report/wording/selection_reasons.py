"""Words why a requirement is in a tier or left out, or why it ships when it does.

Both go the same way: the settings and rules that decide it, and then what solving again with it gives. An explanation
has a `timing` if it is about a release.
"""

from collections.abc import Mapping

from ...analysis.explanation import Explanation
from ...analysis.roadmap.timing import Timing
from ..blocks import Block, amount, quantity
from .differences import slip_table, tier_changes
from .name_lists import listed_names
from .plan_groups import RELEASE_NOUNS, TIER_NOUNS, not_proven_best

_QUANTITY_DIGITS = 9  # what is left of a capacity is a difference, whose further digits are rounding noise


def headline(explanation: Explanation, names: Mapping[str, str]) -> str:
    """Say whether the requirement is in the tier, or in which release it ships."""
    name = names[explanation.requirement]
    timing = explanation.timing
    if timing is None:
        if explanation.selected:
            return f"{name} is in {explanation.tier}"
        return f"{name} is left out of {explanation.tier}"
    if timing.shipped:
        return f"{name} has already shipped"
    if timing.release is None:
        return f"{name} is in no release"
    if explanation.selected:
        return f"{name} ships in {timing.release}"
    return f"{name} waits until {timing.release}, and misses {explanation.tier}"


def reasons(explanation: Explanation, names: Mapping[str, str]) -> list[Block]:
    """Name the settings and rules that decide it. For one that is left out, add what including it would cost."""
    if explanation.is_usage_limit:
        return ["It is a usage limit on the pricing page, so it stays where it is today."]
    blocks = _deciding_setting(explanation)
    if explanation.needed_by:
        blocks.append(f"The rules need it: {'; '.join(explanation.needed_by)}.")
    if explanation.selected:
        return blocks
    if explanation.timing:
        blocks += _obstacles(explanation.tier, explanation.timing, names)
    return [*blocks, *_solved_again(explanation, names)]


def _deciding_setting(explanation: Explanation) -> list[Block]:
    """Name the tier or release whose `include` or `exclude` decides the matter, if there is one."""
    if explanation.timing and explanation.timing.unestimated and not explanation.selected:
        return ["It has no estimate, so it is not planned. What follows takes it to be free."]
    owner = None
    if explanation.timing:
        owner = explanation.timing.decided_by
    elif explanation.decided_by_tier:
        owner = explanation.tier
    if not owner:
        return []
    setting = "include" if explanation.selected else "exclude"
    return [f"The `{setting}` setting of {owner} names it."]


def _obstacles(release: str, timing: Timing, names: Mapping[str, str]) -> list[Block]:
    """Say what stands in the way of adding the requirement to a release: prerequisites, rules and capacities."""
    blocks: list[Block] = []
    takes = "it takes"
    if timing.prerequisites:
        missing = listed_names(timing.prerequisites, names)
        blocks.append(f"It needs what the product still lacks after {release}: {missing}.")
        takes = "with those it takes"
    if timing.blocked_by:
        blocks.append(f"Added to {release}, it would break these rules: {'; '.join(timing.blocked_by)}.")
    if timing.shortages:
        shortages = []
        for shortage in timing.shortages:
            left = quantity(round(shortage.left, _QUANTITY_DIGITS))
            shortages.append(f"{quantity(shortage.needed)} of {shortage.resource}, of which {left} is left")
        blocks.append(f"{release} has no room: {takes} {'; '.join(shortages)}.")
    return blocks


def _solved_again(explanation: Explanation, names: Mapping[str, str]) -> list[Block]:
    """Show what solving again gives when the requirement must be included."""
    timing = explanation.timing
    if timing:
        nouns = RELEASE_NOUNS
        solving = f"Solving again with it shipped by {explanation.tier}"
    else:
        nouns = TIER_NOUNS
        solving = "Solving again with it included"
    if explanation.barred_by:
        return [f"{solving} gives no {nouns.solution}. {explanation.barred_by}"]

    blocks: list[Block] = []
    if timing:
        blocks.append(f"{solving} changes the weighted overall value by {amount(timing.value_change, signed=True)}:")
        blocks += slip_table(timing.slips, names)
    elif explanation.forced_in:
        blocks += [f"{solving} gives:", tier_changes(explanation.forced_in, names)]
    if any(change.status_after == "feasible" for change in explanation.forced_in):
        blocks.append(not_proven_best(f"That {nouns.solution}") + " So the true cost may be lower.")
    return blocks
