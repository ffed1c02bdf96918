"""From a pricing page, with usage and billing, to a project that runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from ...backlog.pricing_page import PricingPage, read_pricing_page
from ...domain.findings import bad_input
from ...domain.phrases import counted, listed
from ...domain.progress import Progress, silent
from ...formats import limits
from ...formats.spelling import loose_key, quote_cell
from ..new_project import refuse_to_overwrite, write_new_files
from . import billing, usage
from .billing_prices import BilledPrices, propose_prices
from .column import ExportColumn
from .examples import ExampleCustomer, example_customers
from .feature_names import FeatureNames
from .from_export import InferredProject, display_order, find_roles, propose_settings, read_export
from .guesses import Ask, Guess, Guesses
from .initial_catalog import usual_prices
from .list_prices import missing_list_prices
from .page_catalog import ladder_of, placeholder_values, tier_contents
from .page_writing import ITEMS_FILE, PageProject, page_settings_text
from .places import Place, path_setting
from .plans_alone import command_with_usage
from .proposal import Proposal
from .roles import Roles
from .shared_customers import find_shared_customers
from .unsure_entries import with_unsure_entries
from .writing import REQUIREMENTS_FILE, table_bytes

_OF_ACCOUNTS = "accounts."  # before a role that --column states of the billing, and before a guess about it
_MOST_UNMATCHED = 500  # names that the items table lists for the user to match; a run warns of the rest
_MOST_NAMED = 3
_PLACEHOLDERS = (
    "The values in requirements.csv are placeholders made from the pricing page, since usage has no prices. The plans "
    "rest on them, so edit them: write what one account would pay for each feature."
)


@dataclass
class _Draft:
    """The project so far."""

    page: PricingPage
    names: FeatureNames
    guesses: Guesses = field(default_factory=Guesses)  # those on the requirements, items and tiers
    items: dict[str, list[str]] = field(default_factory=dict)  # the features that each name stands for
    prices: dict[str, float] = field(default_factory=dict)  # of the features that are sold one by one
    advice: list[str] = field(default_factory=list)
    sales: Proposal | None = None


def infer_from_page(
    place: Place,
    page_path: Path,
    billing_place: Place | None,
    target: Path,
    stated: Mapping[str, str],
    ask: Ask | None = None,
    progress: Progress = silent,
) -> InferredProject:
    """Write a project for the usage in `place`, a pricing page and any billing export. The files stay where they are.

    `stated` has the header or position of each role that is not to be guessed; those of the billing begin `accounts.`.
    """
    refuse_to_overwrite(("dars.toml", REQUIREMENTS_FILE, ITEMS_FILE), target)
    progress(f"reading {page_path.name}")
    page = read_pricing_page(page_path)
    if not page.features:
        message = "No row is a feature. Give each feature a row, with ✓ under the tiers that hold it."
        raise bad_input("empty", message, str(page_path))
    draft = _Draft(page, FeatureNames(row.name for row in page.features))
    of_usage = {
        role: header for role, header in stated.items() if not (billing_place and role.startswith(_OF_ACCOUNTS))
    }
    sales = _open(place, target, of_usage, ask, progress, "--from")
    accounts = None
    unknown_plans: list[str] = []
    list_prices = None
    if billing_place:
        of_billing = _billing_roles({role: header for role, header in stated.items() if role not in of_usage})
        accounts = _open(billing_place, target, of_billing, ask, progress, "--accounts")
        unknown_plans, billed_prices = _propose_usage_and_billing(draft, sales, accounts)
        list_prices = missing_list_prices(page, billed_prices, draft.guesses)
    elif not _propose_sales_alone(draft, sales):
        draft.advice.append(
            "This export says which tier each customer has, so every feature of a tier has the same buyers, and no "
            "demand or dependency can be told. DARS also needs usage that says which account uses which feature:\n"
            f"  {command_with_usage(place, page_path)}"
        )
    values = _values(draft)
    project = PageProject(
        guesses=draft.guesses,
        sales=sales.guesses,
        accounts=accounts.guesses if accounts else None,
        unknown_plans=unknown_plans,
        page_path=path_setting(page_path, target, "--today"),
        tiers=_tiers(draft),
        is_nested=ladder_of(page) is not None,
        has_items=bool(draft.items),
        advice=draft.advice,
        list_prices=list_prices,
    )
    requirements = pl.DataFrame({"id": list(values), "name": list(values), "value": list(values.values())})
    made = {"sales": sales.guesses.made, "requirements": draft.guesses.made}
    if accounts:
        made["accounts"] = accounts.guesses.made
    # Placeholders come first, since a guess about the values watches only the first few.
    placeholders_first = requirements.sort(pl.col("id").is_in(list(draft.prices)), maintain_order=True)
    text = with_unsure_entries(page_settings_text(project), made, placeholders_first, draft.items)
    files = {"dars.toml": text.encode(), REQUIREMENTS_FILE: table_bytes(requirements)}
    if draft.items:
        files[ITEMS_FILE] = table_bytes(_items_table(draft.items))
    return InferredProject(write_new_files(files, target), _all_guesses(project), draft.advice, _examples(draft))


def _examples(draft: _Draft) -> list[ExampleCustomer]:
    if draft.sales is None:
        return []
    grants = {row.name: [row.name] for row in draft.page.features} | draft.items
    return example_customers(draft.sales, {item: features for item, features in grants.items() if features})


def _open(
    place: Place, target: Path, stated: Mapping[str, str], ask: Ask | None, progress: Progress, flag: str
) -> Roles:
    guesses = Guesses(ask)
    return Roles(read_export(place, target, guesses, progress, flag), stated, guesses)


def _billing_roles(stated: Mapping[str, str]) -> dict[str, str]:
    """Rename the roles that are stated of the billing to those of any export."""
    known = {_OF_ACCOUNTS + name: role for name, role in billing.STATED_ROLES.items()}
    for name in stated.keys() - known.keys():
        raise bad_input("columns", f"There is no role '{name}'. Choose from: {', '.join(known)}.", "--column")
    return {known[name]: header for name, header in stated.items()}


def _propose_usage_and_billing(draft: _Draft, sales: Roles, accounts: Roles) -> BilledPrices:
    """Propose [sales], [accounts] and the items. Return the plans whose tier is unknown, and the tiers' prices."""
    if not billing.find_tier(accounts, draft.page):
        billing.find_unnamed_tier(accounts, draft.page)
    billing.find_billing_details(accounts, draft.names)
    if not usage.find_features(sales, draft.names):
        usage.find_unmatched_features(sales)
    usage.find_usage_details(sales)
    find_shared_customers(sales, accounts)
    draft.sales = usage.propose_usage_settings(sales)
    _match_used_names(draft, usage.used_names(draft.sales))

    proposal = billing.propose_billing_rows(accounts)
    prices = propose_prices(proposal, draft.page, draft.names)
    billed = accounts.found["requirement"]
    # The items serve the billing too, so an event that is called like a plan must not make that plan grant nothing.
    plans = set(map(loose_key, billed.texts))
    draft.items = {name: grants for name, grants in draft.items.items() if grants or loose_key(name) not in plans}
    tiers = billing.named_tiers(billed, draft.page)
    add_ons = [text for text in billed.texts if text not in tiers]
    if "add_ons" in accounts.found:
        add_ons += billing.add_on_names(accounts.found["add_ons"])
    for text in add_ons:
        if (feature := draft.names.find(text)) and not draft.names.is_read_as_it_is(text):
            draft.items[text] = [feature]
    billing.set_billing_columns(proposal)
    return prices


def _propose_sales_alone(draft: _Draft, sales: Roles) -> bool:
    """Propose [sales] and the items where there is no billing. Return False if the sales are themselves billing."""
    has_features = usage.find_features(sales, draft.names)
    item = sales.found.get("requirement")
    if not has_features or (item and _names_mostly_tiers(item, draft)):
        if billing.find_tier(sales, draft.page):
            _grant_features_by_plan(draft, sales)
            return False
        usage.find_unmatched_features(sales)
    has_prices = sales.unassigned(lambda column: column.is_number and usage.is_price(column))
    if sales.layout == "long" and (has_prices or sales.found.keys() & {"price", "amount"}):
        proposal = propose_settings(find_roles(sales))
        prices = usual_prices(proposal)
        draft.prices = {feature: price for text, price in prices.items() if (feature := draft.names.find(text))}
    else:
        usage.find_usage_details(sales)
        usage.find_account(sales)
        proposal = usage.propose_usage_settings(sales)
        draft.advice.append(
            "An account can use only what its tier holds, so usage alone makes packaging look like demand and "
            "dependency. Add your billing export with --accounts BILLING."
        )
    draft.sales = proposal
    _match_used_names(draft, usage.used_names(proposal))
    return True


def _names_mostly_tiers(column: ExportColumn, draft: _Draft) -> bool:
    """Tell whether the features that a column names are only the add-ons among its plans."""
    tiers = [text for text in billing.named_tiers(column, draft.page) if not draft.names.find(text)]
    return 2 * column.cells.is_in(tiers).sum() > column.filled


def _grant_features_by_plan(draft: _Draft, sales: Roles) -> None:
    """Propose [sales] for a billing export, with an item for each plan that grants what its tier holds."""
    billing.find_billing_details(sales, draft.names)
    for role in (
        "amount",
        "quantity",
        "interval",
        "interval_count",
        "currency",
        "add_ons",
    ):  # the sales have no use for these
        sales.found.pop(role, None)
        sales.guesses.withdraw(role)
    usage.find_account(sales)
    proposal = billing.propose_billing_rows(sales)
    proposal.set_columns()
    draft.sales = proposal
    tiers = billing.named_tiers(sales.found["requirement"], draft.page)
    holds = tier_contents(draft.page)
    others = []
    for text in usage.used_names(proposal):
        if text in tiers:
            draft.items[text] = holds[tiers[text]]
        else:
            others.append(text)
    draft.guesses.note("items", counted(len(draft.items), "plan"), "each grants what its tier holds on the page")
    _match_names(draft, others)


def _match_used_names(draft: _Draft, used: list[str]) -> None:
    """Match the names in the usage with the page's, and say which features it never names."""
    _match_names(draft, used)
    found = set(map(draft.names.find, used))
    if unused := [row.name for row in draft.page.features if row.name not in found]:
        guess = f"{len(unused):,} of {len(draft.page.features):,}: {_some(unused)}"
        reason = "they count as unwanted; if their use is not tracked, state a probability in requirements.csv"
        about = [f"probability of {feature}" for feature in unused]
        draft.guesses.note("features without usage", guess, reason, sure=False, about=about)


def _match_names(draft: _Draft, texts: list[str]) -> None:
    """Make an item of each name that a run would not take for a feature. One that is on no row grants nothing."""
    foreign = [text for text in texts if not draft.names.is_read_as_it_is(text) and "*" not in text]
    respelt = {text: [feature] for text in foreign if (feature := draft.names.find(text))}
    unmatched = [text for text in foreign if text not in respelt]
    draft.items |= respelt | {text: [] for text in unmatched[:_MOST_UNMATCHED] if len(text) <= limits.ID_CHARACTERS}
    if respelt:
        text, (feature,) = next(iter(respelt.items()))
        guess = f"{counted(len(respelt), 'name')}, such as {quote_cell(text)} for {quote_cell(feature)}"
        draft.guesses.note("spelt otherwise", guess, f"{ITEMS_FILE} gives each its feature")
    if unmatched:
        quotable = [text for text in unmatched if "@" not in text]  # the guess is published
        guess = f"{counted(len(unmatched), 'name')}: {_some(quotable)}"
        reason = f"they are ignored; if one is a feature's, write that feature beside it in {ITEMS_FILE}"
        about = [f"item {text}" for text in quotable if text in draft.items]
        draft.guesses.note("no feature of the page", guess, reason, sure=False, about=about)


def _values(draft: _Draft) -> dict[str, float]:
    """Value each feature at its usual price if the sales give one, and else with a placeholder."""
    features = [row.name for row in draft.page.features]
    draft.guesses.note("requirements", f"{len(features):,}", "one for each feature of the page; a usage limit is none")
    if unpriced := [feature for feature in features if feature not in draft.prices]:
        placeholders = placeholder_values(draft.page, draft.guesses)
        advice = _PLACEHOLDERS
        if draft.prices:
            advice = f"The sales give no price for {_some(unpriced)}. Edit their placeholders in requirements.csv."
        draft.advice.append(advice)
        return placeholders | draft.prices
    return {feature: draft.prices[feature] for feature in features}


def _tiers(draft: _Draft) -> list[str]:
    ladder = ladder_of(draft.page)
    if ladder:
        draft.guesses.note("tiers", listed(ladder), "those of the page; nested, since each holds all of the one before")
        return ladder
    draft.guesses.note("tiers", listed(draft.page.tiers), "those of the page, which are not nested")
    return list(draft.page.tiers)


def _items_table(items: Mapping[str, list[str]]) -> pl.DataFrame:
    rows: list[tuple[str, str | None]] = [(item, feature) for item, features in items.items() for feature in features]
    rows += [(item, None) for item, features in items.items() if not features]
    return pl.DataFrame(rows, schema={"item": pl.String, "requirement": pl.String}, orient="row")


def _all_guesses(project: PageProject) -> list[Guess]:
    guesses = sorted(project.sales.made, key=display_order)
    if project.accounts:
        guesses += [replace(guess, topic=_OF_ACCOUNTS + guess.topic) for guess in project.accounts.made]
    return guesses + project.guesses.made


def _some(names: list[str]) -> str:
    return listed(map(quote_cell, names), _MOST_NAMED)
