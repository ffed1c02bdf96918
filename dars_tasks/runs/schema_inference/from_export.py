"""From a sales export alone to a project that runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...domain.progress import Progress, silent
from ..new_project import refuse_to_overwrite, write_new_files
from .assignment import assign_roles
from .backlog_columns import is_backlog
from .blanks import propose_fill_down, propose_max_rejected
from .credits import propose_ownership, propose_refunds_by_amount
from .dated_settings import dated_settings
from .dates import find_date
from .examples import ExampleCustomer, example_customers
from .from_backlog import backlog_settings_text
from .guesses import Ask, Guess, Guesses
from .guests import propose_guests
from .initial_catalog import derive_catalog
from .layout import find_layout
from .places import Place, open_place
from .plans_alone import advice_on_plans, plans_of_customers
from .proposal import Proposal
from .roles import QUESTIONS, Roles
from .sample import Export, open_export
from .side_lines import propose_dropping_side_lines
from .statuses import propose_dropping_free_lines, propose_status_filters
from .subscriptions import propose_last_days
from .unsure_entries import with_unsure_entries
from .writing import LEFT_OUT_FILE, REQUIREMENTS_FILE, settings_text, table_bytes

_TOPICS_SHOWN_FIRST = ("sheet", "header", "decimal", "layout", "separator", *QUESTIONS)


@dataclass(frozen=True)
class InferredProject:
    """The names of the files that were written, and the guesses behind them in the order in which they are shown."""

    files: list[str]
    guesses: list[Guess]
    advice: list[str] = field(default_factory=list)  # what the user must do or know before trusting a plan
    examples: list[ExampleCustomer] = field(default_factory=list)


def infer_project(
    place: Place, target: Path, stated: Mapping[str, str], ask: Ask | None = None, progress: Progress = silent
) -> InferredProject:
    """Write a project for an export into the folder `target`. The export stays where it is.

    `stated` has the header or position of each role that is not to be guessed.
    """
    refuse_to_overwrite(("dars.toml", REQUIREMENTS_FILE), target)
    guesses = Guesses(ask)
    export = read_export(place, target, guesses, progress)
    if is_backlog(export, stated):
        text = backlog_settings_text(export, stated, guesses)
        return InferredProject(write_new_files({"dars.toml": text.encode()}, target), guesses.made)
    proposal = propose_settings(find_roles(Roles(export, stated, guesses)))
    catalog = derive_catalog(proposal)
    orders = proposal.read().orders(catalog.requirements["id"].to_list(), proposal.settings())
    advice = []
    if plans := plans_of_customers(proposal):
        advice.append(advice_on_plans(plans, place))
    text = settings_text(guesses, catalog, advice, dated_settings(orders))
    files = {
        "dars.toml": with_unsure_entries(text, {"sales": guesses.made}, catalog.requirements).encode(),
        REQUIREMENTS_FILE: table_bytes(catalog.requirements),
    }
    if catalog.left_out.height:
        files[LEFT_OUT_FILE] = table_bytes(catalog.left_out)
    names = {id_: [name or id_] for id_, name in catalog.requirements.select("id", "name").iter_rows()}
    examples = example_customers(proposal, names)
    return InferredProject(write_new_files(files, target), sorted(guesses.made, key=display_order), advice, examples)


def read_export(place: Place, target: Path, guesses: Guesses, progress: Progress, flag: str = "--from") -> Export:
    """Sample the export that an option names, and say where it is as a project in the folder `target` does."""
    source = open_place(place, target, guesses, progress, flag)
    with source.unchanged():
        return open_export(source, guesses)


def find_roles(roles: Roles) -> Roles:
    """Find the date and the layout, and then the roles of the other columns all at once."""
    find_date(roles)
    find_layout(roles)
    assign_roles(roles)
    return roles


def propose_settings(roles: Roles) -> Proposal:
    """Propose the settings that say which rows count, and how."""
    proposal = Proposal(roles)
    propose_fill_down(proposal)
    propose_guests(proposal)
    propose_dropping_side_lines(proposal)
    propose_refunds_by_amount(proposal)
    propose_last_days(proposal)
    propose_status_filters(proposal)
    propose_dropping_free_lines(proposal)
    propose_ownership(proposal)
    propose_max_rejected(proposal)
    proposal.set_fill_down()
    if "customer" in roles.found and roles.found["customer"].is_email:
        roles.guesses.set("ignore_customer_case", True, "the customers are e-mail addresses")
    proposal.set_columns()
    return proposal


def display_order(guess: Guess) -> int:
    """Return the key by which guesses are sorted for showing: how the file is read, its columns, then the rest."""
    if guess.topic in _TOPICS_SHOWN_FIRST:
        return _TOPICS_SHOWN_FIRST.index(guess.topic)
    return len(_TOPICS_SHOWN_FIRST)
