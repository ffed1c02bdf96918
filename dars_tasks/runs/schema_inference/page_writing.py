"""The text of dars.toml for a project that starts from a pricing page."""

from dataclasses import dataclass

from .guesses import Guesses
from .writing import DEPENDENCIES_SECTION, HEAD, advice_comments, comments, entry, table_section

ITEMS_FILE = "items.csv"
_MAX_CHANGES = 2  # few enough to act on, and to trust while the values are placeholders
_MOST_UNKNOWN_PLANS = 50
_TOPICS_OF_ITEMS = ("items", "spelt otherwise", "no feature of the page")


@dataclass(frozen=True)
class PageProject:
    """All that goes into the settings."""

    guesses: Guesses  # those on the requirements, items and tiers
    sales: Guesses
    accounts: Guesses | None
    unknown_plans: list[str]
    page_path: str
    tiers: list[str]
    is_nested: bool
    has_items: bool
    advice: list[str]
    list_prices: dict[str, float] | None  # those that the page lacks; None if there can be no forecast of revenue


def page_settings_text(project: PageProject) -> str:
    """Write dars.toml, with each guess as a comment by what it decided."""
    made = project.guesses.made
    of_items = [guess for guess in made if guess.topic in _TOPICS_OF_ITEMS]
    of_tiers = [guess for guess in made if guess.topic == "tiers"]
    of_requirements = [guess for guess in made if guess not in of_items + of_tiers]
    sections = [
        HEAD + advice_comments(project.advice),
        f"[requirements]\n{comments(of_requirements)}"
        'path = "requirements.csv"  # id, name, value; optional: cost, probability\n',
        f"[today]\n{entry('path', project.page_path)}",
        table_section("sales", project.sales.settings, project.sales.made),
    ]
    if project.accounts:
        sections.append(_accounts_section(project.accounts, project.unknown_plans))
    if project.has_items:
        sections.append(f"[items]\n{comments(of_items)}{entry('path', ITEMS_FILE)}")
    sections.append(DEPENDENCIES_SECTION)
    selection = ""
    if project.list_prices is not None:
        selection += (
            'methods = ["revenue", "dars"]  # revenue gives the answer; under dars no account chooses its tier\n'
        )
    if project.is_nested:
        selection += "nested = true  # each tier holds all of the one before it\n"
    if selection:
        sections.append(f"[selection]\n{selection}")
    tiers = [_tier_entry(name, project.list_prices or {}) for name in project.tiers]
    explanation = "# The page gives the list prices. `max_changes` is how many features may enter or leave a tier.\n"
    sections.append(comments(of_tiers) + explanation + "\n".join(tiers))
    return "\n".join(sections)


def _tier_entry(name: str, list_prices: dict[str, float]) -> str:
    text = f"[[tiers]]\n{entry('name', name)}{entry('max_changes', _MAX_CHANGES)}"
    if name in list_prices:
        text += entry("list_price", list_prices[name])
    return text


def _accounts_section(accounts: Guesses, unknown_plans: list[str]) -> str:
    """Write [accounts]. It ends with the table `tiers`, and a line to fill in there for each unknown plan."""
    settings = dict(accounts.settings)
    tiers = settings.pop("tiers", {})
    if tiers or unknown_plans:
        settings["tiers"] = tiers
    text = table_section("accounts", settings, accounts.made)
    if unknown_plans:
        text += '# Give each of these plans its tier, or "" to leave it out, and remove the #.\n'
    return text + "".join(f"# {entry(plan, '')}" for plan in unknown_plans[:_MOST_UNKNOWN_PLANS])
