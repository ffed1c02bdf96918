"""Explanations, in words and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import polars as pl

from ...analysis.chains import Link
from ...analysis.explanation import Explanation
from ...analysis.snapshot import Snapshot
from ...domain.phrases import counted, listed
from ...mining.model import Model
from ..blocks import Block, Figure, Heading, Table, amount, share
from . import dependencies, release_timing
from .differences import tier_changes
from .losses import cause, lost_buyers

_EFFECTS_NAMED = 6
_LINKS_TOLD = 3  # each way


def tier(stored: Snapshot, model: Model, name: str) -> list[Block]:
    """What each requirement of a plan earns and loses."""
    names, plan, chosen = stored.names, stored.plan(name), set(stored.selected(name))
    items = stored.plan_items(name).sort("overall_value", "expected_value", descending=True, maintain_order=True)
    rows = [
        (
            names[item["requirement"]],
            amount(item["expected_value"]),
            share(item["penalty"]),
            cause(item["penalty_cause"], chosen, names),
            amount(item["overall_value"]),
        )
        for item in items.filter("selected").to_dicts()
    ]
    whole, price = name, f" at a price of {amount(plan['accumulated_value'])}"
    if name in stored.releases:
        whole, price = f"The product after {name}", ""
    return [
        Heading(f"{whole}: overall value {amount(plan['overall_value'])}{price}"),
        Table(("Requirement", "Expected", "Penalty", "Because", "Earns"), rows),
        *lost_buyers(stored, model, name),
        f"Left out: {listed(names[id_] for id_ in items.filter(~pl.col('selected'))['requirement'])}.",
        "Name a requirement after the tier to see the customers behind its penalty, or why it is left out.",
        dependencies.caveat(stored),
    ]


def requirement(found: Explanation, stored: Snapshot, model: Model) -> list[Block]:
    names = stored.names
    headline = f"{names[found.requirement]} is {'in' if found.selected else 'left out of'} {found.tier}"
    blocks: list[Block] = [
        Heading(release_timing.headline(found, found.timing, names) if found.timing else headline),
        f"Its value of {amount(found.value)} at a purchase probability of {share(found.probability)} makes an "
        f"expected value of {amount(found.expected_value)}.",
        *_switchers(found, model),
    ]
    worth = [
        *_penalty(found, stored),
        *_effects(found, names),
        *_buyers(found, stored, model),
        dependencies.caveat(stored),
    ]
    if found.timing:
        return [*blocks, *release_timing.reasons(found, found.timing, names), *([] if found.barred_by else worth)]
    if found.decided_by_tier:
        blocks.append(f"The tier's own `{'include' if found.selected else 'exclude'}` setting names it.")
    if found.needed_by:
        blocks.append(f"The rules need it: {'; '.join(found.needed_by)}.")
    if found.barred_by:
        return [*blocks, f"Solving again with it included gives no plan. {found.barred_by}"]
    if found.forced_in:
        blocks += ["Solving again with it included gives:", tier_changes(found.forced_in, names)]
        if any(change.status_after == "feasible" for change in found.forced_in):
            blocks.append("Time ran out before that plan was proven best, so the true cost may be lower.")
    return [*blocks, *worth]


def _switchers(found: Explanation, model: Model) -> list[Block]:
    position = model.catalog.find(found.requirement)
    if not (switchers := round(model.switchers[position])):
        return []
    buyers = counted(int(model.counts.buyers[position]), "buyer")
    return [f"That probability counts its {buyers}, and about {switchers:,} more who would buy it if it had no rival."]


def _penalty(found: Explanation, stored: Snapshot) -> list[Block]:
    earns = (
        f"It earns {amount(found.overall_value)} and bears" if found.selected else "Added to this plan, it would bear"
    )
    if found.penalty_cause is None:
        return [f"{earns} no penalty: the plan has all that it gains from and nothing that harms it."]
    weakest = " The chain behind it is as strong as its weakest link:" if len(found.chain) > 1 else ""
    blocks: list[Block] = [
        f"{earns} a penalty of {share(found.penalty)}, because {stored.names[found.penalty_cause]} is "
        f"{'selected' if found.cause_selected else 'left out'}.{weakest}",
        _chain(found.chain, stored),
    ]
    if found.opposing_chain:
        strength = min(abs(link.strength) for link in found.opposing_chain)
        blocks += [f"A chain of the opposite sign takes {strength:.2f} off that:", _chain(found.opposing_chain, stored)]
    return blocks


def _chain(chain: Sequence[Link], stored: Snapshot) -> Block:
    names = stored.names
    if dependencies.counts_lost_buyers(
        stored
    ):  # it compares like customers, so the plain counts are no evidence for it
        return " ".join(
            dependencies.sentence(asdict(link), names[link.requirement], names[link.depends_on]) for link in chain
        )

    def bought(buyers: int | None, others: int | None) -> Figure:
        if buyers is None or others is None:
            return Figure("no evidence")
        return Figure(f"{buyers:,} of {buyers + others:,} ({share(buyers / (buyers + others))})")

    rows = [
        (
            names[link.requirement],
            names[link.depends_on],
            Figure(f"{link.strength:+.2f}" + ("" if link.source == "mined" else f" ({link.source})")),
            bought(link.with_both, link.with_depends_on_only),
            bought(link.with_requirement_only, link.with_neither),
        )
        for link in chain
    ]
    return Table(("This", "Depends on", "Strength", "Bought with it", "Bought without it"), rows)


def _effects(found: Explanation, names: Mapping[str, str]) -> list[Block]:
    if not found.effects:
        return []
    total = amount(sum(effect.gain for effect in found.effects), signed=True)
    each = (f"{names[effect.requirement]} {amount(effect.gain, signed=True)}" for effect in found.effects)
    verb = "changes" if found.selected else "would change"
    return [f"Its presence {verb} what the others earn by {total}: {listed(each, _EFFECTS_NAMED)}."]


def _buyers(found: Explanation, stored: Snapshot, model: Model) -> list[Block]:
    """What else it depends on and what depends on it, where the measure counts buyers."""
    if not dependencies.counts_lost_buyers(stored):
        return []
    ranked, find = dependencies.by_stake(model), model.catalog.find
    for told in (*found.chain, *found.opposing_chain):
        ranked = ranked.remove(requirement=find(told.requirement), depends_on=find(told.depends_on))
    sides = (ranked.filter(pl.col(side) == find(found.requirement)) for side in ("requirement", "depends_on"))
    said = [each for side in sides for each in dependencies.sentences(side.head(_LINKS_TOLD), stored)]
    return ["\n".join([f"Its main {'other ' * bool(found.chain)}dependencies, both ways:", *said])] if said else []
