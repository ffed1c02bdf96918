"""Whether a run can forecast revenue, and what to tell the user if it cannot."""

from collections.abc import Sequence
from dataclasses import replace

from ...domain.catalog import Catalog
from ...domain.findings import Finding, InputError
from ...domain.plan import REVENUE, Tier
from ...domain.purchases import Purchases
from ...revenue.pricing import missing_for_revenue
from ...settings.selection import SelectionSettings


def check_forecast(
    catalog: Catalog, purchases: Purchases | None, tiers: Sequence[Tier], settings: SelectionSettings
) -> tuple[bool, list[Finding]]:
    """Tell whether these tiers can have a forecast, and warn of what a project with accounts lacks for one.

    Raises:
        InputError: The method `revenue` is asked for, and the accounts or a list price are missing.
    """
    accounts = None
    if purchases is not None:
        accounts = purchases.accounts
    missing = missing_for_revenue(catalog, accounts, tiers)
    if missing and REVENUE in settings.methods:
        raise InputError(missing)
    if accounts is None or not tiers:
        return False, []
    return not missing, [replace(finding, severity="warning") for finding in missing]
