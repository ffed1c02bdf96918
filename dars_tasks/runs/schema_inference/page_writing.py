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
    if project.is_nested:
        sections.append("[selection]\nnested = true  # each tier holds all of the one before it\n")
    tiers = [f"[[tiers]]\n{entry('name', name)}{entry('max_changes', _MAX_CHANGES)}" for name in project.tiers]
    explanation = "# The page gives the list prices. `max_changes` is how many features may enter or leave a tier.\n"
    sections.append(comments(of_tiers) + explanation + "\n".join(tiers))
    return "\n".join(sections)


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
