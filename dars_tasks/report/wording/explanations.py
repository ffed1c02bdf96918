"""Words the answers of `dars explain`: what a plan earns and loses, and why a requirement is in it or left out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from ...analysis.chains import ChainStep
from ...analysis.explanation import Explanation
from ...analysis.snapshot import RunSnapshot
from ...domain.phrases import counted, listed
from ...mining.model import Model
from ..blocks import Block, Figure, Heading, TextTable, amount, share
from . import demand, dependencies, revenue, selection_reasons
from .losses import cause_text, lost_buyers
from .name_lists import listed_names

_EFFECTS_NAMED = 6
_DEPENDENCIES_EACH_WAY = 3


def describe_plan(snapshot: RunSnapshot, model: Model, name: str) -> list[Block]:
    """Show what each requirement earns and loses in the plan of the tier or release with this name."""
    names = snapshot.names
    plan = snapshot.plan(name)
    selected = set(snapshot.selected(name))
    plan_items = snapshot.plan_items(name).sort("overall_value", "expected_value", descending=True, maintain_order=True)
    rows = [
        (
            names[row["requirement"]],
            amount(row["expected_value"]),
            share(row["penalty"]),
            cause_text(row["penalty_cause"], selected, names),
            amount(row["overall_value"]),
        )
        for row in plan_items.filter("selected").to_dicts()
    ]
    value = f"overall value {amount(plan['overall_value'])}"
    if name in snapshot.releases:
        heading = f"The product after {name}: {value}"
    else:
        heading = f"{name}: {value} from values of {amount(plan['accumulated_value'])}"
    return [
        *revenue.explain_tier(snapshot, name),
        Heading(heading),
        TextTable((snapshot.noun.capitalize(), "Expected", "Penalty", "Because", "Earns"), rows),
        *lost_buyers(snapshot, model, name),
        f"Left out: {listed_names(plan_items.filter(selected=False)['requirement'], names)}.",
        f"Name a {snapshot.noun} after the tier to see the customers behind its penalty, or why it is left out.",
        dependencies.caveat(snapshot),
    ]


def describe_requirement(explanation: Explanation, snapshot: RunSnapshot, model: Model) -> list[Block]:
    """Say why a requirement is in a plan or left out, and what it is worth there unless no plan can hold it."""
    names = snapshot.names
    requirement = snapshot.requirements.row(by_predicate=pl.col("requirement") == explanation.requirement, named=True)
    blocks: list[Block] = [
        Heading(selection_reasons.headline(explanation, names)),
        *revenue.explain_requirement(snapshot, explanation.tier, explanation.requirement),
        f"Its value of {amount(explanation.value)} at a purchase probability of {share(explanation.probability)} "
        f"makes an expected value of {amount(explanation.expected_value)}.",
        *demand.demand_sentences(requirement, snapshot.run["customers"]),
        *_switchers(explanation, model),
        *selection_reasons.reasons(explanation, names),
    ]
    if explanation.barred_by:
        return blocks
    return [
        *blocks,
        *_penalty(explanation, snapshot),
        *_effects(explanation, names),
        *_main_dependencies(explanation, snapshot, model),
        dependencies.caveat(snapshot),
    ]


def _switchers(explanation: Explanation, model: Model) -> list[Block]:
    """Say how much of the probability comes from customers who would switch from a rival, if any does."""
    position = model.catalog.find(explanation.requirement)
    switchers = round(model.switchers[position])
    if model.buyers_on_sale is not None and np.isnan(model.catalog.stated_probability[position]):
        sentence = (
            f"It has {counted(int(model.counts.buyers[position]), 'buyer')}. By its share of the orders while on sale, "
            f"that probability counts {round(model.buyers_on_sale[position]):,}"
        )
        if switchers:
            sentence += f", and about {switchers:,} more who would buy it if it had no rival"
        return [f"{sentence}."]
    if not switchers:
        return []
    buyers = counted(int(model.counts.buyers[position]), "buyer")
    return [f"That probability counts its {buyers}, and about {switchers:,} more who would buy it if it had no rival."]


def _penalty(explanation: Explanation, snapshot: RunSnapshot) -> list[Block]:
    """Say what penalty the requirement bears or would bear, and show the chains behind it."""
    if explanation.selected:
        bears = f"It earns {amount(explanation.overall_value)} and bears"
    else:
        bears = "Added to this plan, it would bear"
    if explanation.penalty_cause is None:
        return [f"{bears} no penalty: the plan has all that it gains from and nothing that harms it."]

    cause = dependencies.selection_state(snapshot.names[explanation.penalty_cause], explanation.cause_selected)
    sentence = f"{bears} a penalty of {share(explanation.penalty)}, because {cause}."
    if len(explanation.chain) > 1:
        sentence += " The chain behind it is as strong as its weakest dependency:"
    blocks = [sentence, _chain_evidence(explanation.chain, snapshot)]
    if explanation.opposing_chain:
        strength = min(abs(dependency.strength) for dependency in explanation.opposing_chain)
        blocks.append(f"A chain of the opposite sign takes {strength:.2f} off that:")
        blocks.append(_chain_evidence(explanation.opposing_chain, snapshot))
    return blocks


def _chain_evidence(chain: Sequence[ChainStep], snapshot: RunSnapshot) -> Block:
    """Show the customers behind each dependency of a chain.

    The lost-buyers measure compares like customers, so plain counts are no evidence for it, and it gets sentences.
    """
    names = snapshot.names
    if dependencies.counts_lost_buyers(snapshot):
        return " ".join(
            dependencies.sentence(
                asdict(dependency),
                names[dependency.requirement],
                names[dependency.depends_on],
                dependencies.Claim.of(snapshot),
            )
            for dependency in chain
        )
    rows = [
        (
            names[dependency.requirement],
            names[dependency.depends_on],
            _strength_cell(dependency),
            _purchase_rate(dependency.with_both, dependency.with_depends_on_only),
            _purchase_rate(dependency.with_requirement_only, dependency.with_neither),
        )
        for dependency in chain
    ]
    return TextTable(("This", "Depends on", "Strength", "Bought with it", "Bought without it"), rows)


def _strength_cell(dependency: ChainStep) -> Figure:
    if dependency.source == "mined":
        return Figure(f"{dependency.strength:+.2f}")
    return Figure(f"{dependency.strength:+.2f} ({dependency.source})")


def _purchase_rate(buyers: int | None, others: int | None) -> Figure:
    if buyers is None or others is None:
        return Figure("no evidence")
    customers = buyers + others
    return Figure(f"{buyers:,} of {customers:,} ({share(buyers / customers)})")


def _effects(explanation: Explanation, names: Mapping[str, str]) -> list[Block]:
    """Say what the requirement's presence does to the value of the others."""
    if not explanation.effects:
        return []
    total = amount(sum(effect.gain for effect in explanation.effects), signed=True)
    effects = [f"{names[effect.requirement]} {amount(effect.gain, signed=True)}" for effect in explanation.effects]
    verb = "changes" if explanation.selected else "would change"
    return [f"Its presence {verb} what the others earn by {total}: {listed(effects, _EFFECTS_NAMED)}."]


def _main_dependencies(explanation: Explanation, snapshot: RunSnapshot, model: Model) -> list[Block]:
    """Say what else the requirement depends on and what depends on it, if the measure counts lost buyers."""
    if not dependencies.counts_lost_buyers(snapshot):
        return []
    find = model.catalog.find
    ranked = dependencies.ranked_by_stake(model)
    for shown in (*explanation.chain, *explanation.opposing_chain):
        ranked = ranked.remove(requirement=find(shown.requirement), depends_on=find(shown.depends_on))

    sentences = []
    for side in ("requirement", "depends_on"):
        on_this_side = ranked.filter(pl.col(side) == find(explanation.requirement))
        sentences += dependencies.sentences(on_this_side.head(_DEPENDENCIES_EACH_WAY), snapshot)
    if not sentences:
        return []
    opening = "Its main dependencies, both ways:"
    if explanation.chain:
        opening = "Its main other dependencies, both ways:"
    return ["\n".join([opening, *sentences])]
