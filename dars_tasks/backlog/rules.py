"""Reading the rules table.

It has one of two forms. In the usual one, each row states its kind of rule. In the other, the settings state one kind
for all rows, so that the links between issues in a tracker's export can serve as rules.
"""

import re
from dataclasses import replace
from typing import get_args

from ..domain.catalog import Rule, RuleKind
from ..domain.findings import suggestion
from ..domain.phrases import listed
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, loose_key, quote_cell
from .lookup import RequirementLookup
from .small_table import Row, SmallTable

_KIND_PER_ROW = TableSpec("rules", required=("rule", "requirement"), optional=("others",), lists=("others",))
_ONE_KIND = TableSpec("rules", required=("requirement", "others"), lists=("requirement", "others"))

_KINDS: dict[str, RuleKind] = {kind: kind for kind in get_args(RuleKind)}
_KINDS_WITH_TWO_SIDES = ("requires", "requires_any", "conflicts", "consists_of")
_KINDS_WITHOUT_OTHERS = ("always", "never")


def rules_spec(kind: RuleKind | None) -> TableSpec:
    """Return the specification of the rules table. `kind` is the rule of every row, if the settings state one."""
    if kind is None:
        return _KIND_PER_ROW
    if kind in _KINDS_WITHOUT_OTHERS:
        return replace(_ONE_KIND, required=("requirement",), optional=("others",))
    return _ONE_KIND


def build_rules(table: SmallTable, ids: IdIndex | None, kind: RuleKind | None = None) -> tuple[Rule, ...]:
    """Return the valid rules of the table, and report the others to it. `kind` is as for `rules_spec`."""
    lookup = RequirementLookup(table, ids)
    rules = []
    for row in table.rows.iter_rows(named=True):
        stated = _rules_of_kind(lookup, row, kind) if kind else _rule_of_row(table, lookup, row)
        for rule in stated:
            if _check_rule(table, row, rule):
                rules.append(rule)
    return tuple(rules)


def _rule_of_row(table: SmallTable, lookup: RequirementLookup, row: Row) -> list[Rule]:
    """Read a row that states its own kind. It gives one rule, or none if anything in it is unknown."""
    kind = _KINDS.get(re.sub("[ -]", "_", loose_key(row["rule"])))
    if kind is None:
        hint = suggestion(row["rule"], _KINDS) or f" Use one of {listed(_KINDS)}."
        table.report(row, "unknown_rule", f"{quote_cell(row['rule'])} is not a rule.{hint}")
    requirement = lookup.find_one(row, "requirement")
    others = lookup.find_all(row, "others")
    if kind is None or requirement is None or others is None:
        return []
    return [Rule(kind, requirement, others, row["line"])]


def _rules_of_kind(lookup: RequirementLookup, row: Row, kind: RuleKind) -> list[Rule]:
    """Read a row of a tracker's export. It gives a rule for each requirement on its left side.

    Either side may be the one that lists several issues. Most rows link to nothing, and give no rule.
    """
    needs_others = kind not in _KINDS_WITHOUT_OTHERS
    has_both_sides = row["requirement"].strip("|") and row["others"].strip("|")  # blank columns are joined by bars
    if needs_others and not has_both_sides:
        return []
    requirements = lookup.find_tracker_links(row, "requirement")
    others = lookup.find_tracker_links(row, "others")
    if needs_others and not others:
        return []
    return [Rule(kind, requirement, others, row["line"]) for requirement in requirements]


def _check_rule(table: SmallTable, row: Row, rule: Rule) -> bool:
    """Report what is wrong with a rule, and tell whether it can be used. One that has no effect can."""
    if rule.kind in _KINDS_WITH_TWO_SIDES:
        if not rule.others:
            message = f"A '{rule.kind}' rule needs at least one requirement under 'others'. Name one."
            table.report(row, "bad_rule", message)
            return False
        if rule.requirement in rule.others:
            message = (
                f"{quote_cell(row['requirement'])} is on both sides of this '{rule.kind}' rule. Remove it "
                "from 'others'."
            )
            table.report(row, "bad_rule", message)
            return False
    if rule.kind in ("together", "at_most_one") and set(rule.others) <= {rule.requirement}:
        message = f"A '{rule.kind}' rule over one requirement has no effect. Name the rest under 'others'."
        table.report(row, "idle_rule", message, "warning")
    return True
