"""Words the recommendation as a short memo, for a ticket or a chat. It has no tables, since chats do not draw them."""

import polars as pl

from ...analysis.snapshot import RunSnapshot
from ...domain.phrases import listed
from ..blocks import Block, Bullet, Heading, amount, percent_gain
from . import certainty, customers, overview, recommendation, revenue, roadmap
from .name_lists import listed_names
from .pricing_page import PageFacts
from .tier_advice import TierAdvice, advice_per_tier

_NAMED_AT_MOST = 12
_MOVES_LISTED = 5


def memo(snapshot: RunSnapshot, backtest_rows: pl.DataFrame | None) -> list[Block]:
    """Return the memo: what to do, what that does to customers, and how sure it is."""
    tiers = advice_per_tier(snapshot)
    blocks: list[Block] = [Heading("Recommendation"), recommendation.in_brief(snapshot, tiers)]
    blocks += recommendation.omissions(snapshot)
    page = PageFacts.of_run(snapshot)
    for advice in tiers:
        blocks += _tier_section(advice)
        blocks += map(Bullet, page.memo_points(advice.tier, snapshot.selected(advice.tier), snapshot.names))

    shifts = customers.shift_summary(snapshot)
    if shifts:
        blocks += [Heading("Customers"), *shifts]

    worth_testing = snapshot.table("revenue_moves").filter("worth_testing").head(_MOVES_LISTED).to_dicts()
    if worth_testing:
        blocks.append(Heading("Moves worth testing, each on its own"))
        blocks += [
            Bullet(f"{revenue.move_text(snapshot, move)}: {revenue.change_text(snapshot, move)} per period.")
            for move in worth_testing
        ]

    if roadmap.has_roadmap(snapshot):
        blocks.append(Heading("The roadmap"))
        blocks += [_release_bullet(snapshot, release) for release in snapshot.releases]
        blocks += roadmap.bottleneck(snapshot)

    assessments = certainty.assessments(snapshot, backtest_rows)
    if assessments:
        blocks.append(Heading("How sure is it?"))
        blocks += [Bullet(assessment) for assessment in assessments]
        if snapshot.forecast is None:
            blocks.append(certainty.meaning_of_value(snapshot))
    return [*blocks, overview.headline(snapshot)]


def _tier_section(advice: TierAdvice) -> list[Block]:
    heading = advice.tier
    if advice.gain:
        heading += f": {percent_gain(advice.gain, signed=True)}"
    points = [*_contents(advice), f"{advice.value_text}. {advice.price_text}.", *advice.notes]
    return [Heading(heading), *map(Bullet, points)]


def _contents(advice: TierAdvice) -> list[str]:
    """Say what to add and drop, or for a new tier what it holds."""
    if not advice.exists_today:
        lists = {"Holds": advice.holds}
    elif advice.changes:
        lists = {"Add": advice.added, "Drop": advice.dropped}
    else:
        return ["No change."]
    return [f"{verb}: {listed(names, _NAMED_AT_MOST)}." for verb, names in lists.items() if names]


def _release_bullet(snapshot: RunSnapshot, release: str) -> Bullet:
    added = snapshot.table("roadmap").filter(method=snapshot.method, release=release)["requirement"]
    return Bullet(
        f"{release} adds {listed_names(added, snapshot.names, _NAMED_AT_MOST)}. "
        f"The product then earns {amount(snapshot.plan(release)['overall_value'])}{snapshot.per_customer}."
    )
