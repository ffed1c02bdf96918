"""The recommendation as a short memo, for a ticket or a chat. It has no tables, since chats do not draw them."""

import polars as pl

from ...analysis.snapshot import Snapshot
from ...domain.phrases import listed
from ..blocks import Block, Bullet, Heading, amount
from . import certainty, moves, overview, recommendation, roadmap
from .recommendation import Advice, percent

_NAMED_AT_MOST = 12


def memo(stored: Snapshot, backtests: pl.DataFrame | None) -> list[Block]:
    tiers = recommendation.advice(stored)
    blocks: list[Block] = [Heading("Recommendation"), recommendation.verdict(stored, tiers)]
    blocks += recommendation.omissions(stored)
    for tier in tiers:
        blocks += _tier(tier)
    if shifts := moves.shifts(stored):
        blocks += [Heading("Customers"), shifts[0]]
    if recommendation.has_roadmap(stored):
        blocks += [Heading("The roadmap"), *(_release(stored, release) for release in stored.releases)]
        blocks += roadmap.bottleneck(stored)
    if checks := certainty.checks(stored, backtests):
        blocks += [Heading("How sure is it?"), *(Bullet(check) for check in checks)]
        blocks.append(certainty.footing(stored))
    return [*blocks, overview.headline(stored)]


def _tier(tier: Advice) -> list[Block]:
    lists = {"Add": tier.added, "Drop": tier.dropped} if tier.exists_today else {"Holds": tier.holds}
    contents = [f"{verb}: {listed(names, _NAMED_AT_MOST)}." for verb, names in lists.items() if names]
    points = [*(contents or ["No change."] * tier.exists_today), f"{tier.worth}. {tier.price}.", *tier.notes]
    gain = f": {percent(tier.gain, signed=True)}" if tier.gain else ""
    return [Heading(f"{tier.tier}{gain}"), *map(Bullet, points)]


def _release(stored: Snapshot, release: str) -> Bullet:
    names, adds = stored.names, stored.table("roadmap").filter(method=stored.method, release=release)["requirement"]
    return Bullet(
        f"{release} adds {listed((names[id_] for id_ in adds), _NAMED_AT_MOST)}. "
        f"The product then earns {amount(stored.plan(release)['overall_value'])} per customer."
    )
