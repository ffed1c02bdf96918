"""The headers and values by which exports say that a row is no purchase, and the filters that they call for."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from ..formats.numbers import number_readings
from ..formats.vocabulary import NO, YES, mark_key, words
from ..settings.sales import FilterValue

Filters = dict[str, list[FilterValue]]  # the values of one column for each of `keep`, `drop` and `refund`

RARE_VALUES = "\N{HORIZONTAL ELLIPSIS}"  # stands for the rarer values of a column that has many
_MOST_HEADER_WORDS = 5  # a longer header is a survey's question


class HeaderKind(Enum):
    """What a column is, to go by its header."""

    FLAG = auto()  # yes means that the row is no purchase, as under "Refunded"
    CONFIRMATION = auto()  # no means that, as under "Paid"
    TYPE = auto()  # only values that are known to be bad say anything
    STATUS = auto()  # any value that is not known to be good is suspect
    AMOUNT = auto()  # a negative one may be a refund


# All patterns are matched against `words`, so they have no capitals or Latin accents.
_HARMLESS_HEADER = r"\b(policy|period end|fee|trial (start|end|days|period|length)\w*)\b"
_STAGE = r"^((deal|opportunity|pipeline|sales) ?)?stage( name)?$"
_HEADERS = {  # the first kind that fits counts
    HeaderKind.FLAG: (
        r"\b(refund(ed|s)?|void(ed)?|cancel+(ed|ation)?|trial(ing)?|test|sandbox|demo|deleted|draft|chargebacks?"
        r"|charged back|disputed?|return(ed)?|reversed|storn\w+|erstattet|annul\w+|rembours\w+)\b"
        r"|^(is|was|has)(refund(ed)?|void(ed)?|cancel+ed|trial|test|deleted|draft|return(ed)?)$"
        r"|^(refund|void|cancel|trial|test|return)(mode|flag|order|date|amount)$"
    ),
    HeaderKind.CONFIRMATION: r"^(is )?(paid|captured|live ?(mode)?|active|won|valid|success(ful)?)$",
    HeaderKind.TYPE: (
        rf"(?!{_STAGE})^.*\b(state|type|kind|stage|event|action|result|outcome|mode|env(ironment)?|\w*(art|typ)|estado|etat)$"
        r"|^((reporting|transaction) category|payment|transaction|document|operation|disposition|(order|payment)state)$"
        r"|\b(marital|fulfil+ment|shipping|shipment|delivery|tax|employment|marketing|stock|loyalty|e ?mail) status"
    ),
    HeaderKind.STATUS: (
        rf"status\b|{_STAGE}"
        r"|\b(statut|stato|durum|tila|stav|situacao|статус|состояние)\b|ステータス|[状狀][態态]|상태"
    ),
    HeaderKind.AMOUNT: (
        r"^((net|gross|line|item|lineitem|total) )?(amount|total|revenue|betrag|montant|importe)( [a-z]{3})?$"
    ),
}
# The values of a row that takes back a purchase on another row.
_REVERSAL = re.compile(
    r"(?!partial)(\w+ )?(refund|return|chargeback|reversal|cancel+ation)s?( receipt)?"
    r"|credit( memo| note)?|accreccredit|gutschrift|avoir"
    r"|credit(nota|factuur)|nota (de|di) credito|возврат|返品"
)
ENDED = r"cancel+ed|expired|churned|inactive|terminated|ended"
_NO_SALE = re.compile(
    rf"(?!.*\b(partial\w*|teilweise|not?|non|pending)\b).*\b({ENDED}|refunded|void(ed)?|draft|deleted|failed|declined"
    r"|denied|rejected|reversed|returned|charged back|disputed|uncollectible|abandoned|lost|trial(l?ing)?|test|sandbox"
    r"|spam|preview|accpay\w*|bill|estimate|quote|storniert|erstattet|entwurf|annul\w+|rembours\w+|brouillon"
    r"|(cancel|reembols|anul|estorn)ad[oa]|borrador|devuelt[oa]|rimborsat[oa]|bozza|geannuleerd|terugbetaald|concept"
    r"|anulowan\w+|zwrocon\w+|makulerad|aterbetald|peruttu|iptal|отмен\w+|аннулир\w+|черновик"
    r"|キャンセル\w*|返金\w*|\w*取消\w*|[已全]\w*退款|退款\w*|취소\w*|환불\w*)\b.*"
)
# The one stage of a sales pipeline that is a sale.
_WON = re.compile(
    r"(?!.*\b(not?|nicht|non|t)\b)(.* )?((closed ?)?won|gewonnen|gagnee?|ganad[oa]|ganh[oa]|vint[oa]|vunnen|vundet"
    r"|wygran[aye]|выигран\w*|受注|成約|赢单)( .*)?"
)
# The types of a line that goes with a purchase and is none itself.
_SIDE_LINE = re.compile(
    r"((\w+ )?(tax|vat|discount|commission)|(google|apple|stripe|paypal|platform|processing|transaction|payment) fee"
    r"|fee|coupon|payout|rabatt|remise|descuento|steuer|gebuhr)(e?s)?( refund| item)?"
)
_OF_THE_PRICE = r"tax|vat|discount|coupon|promo|pric|fee|rate|plan|customer|account"  # such a type describes a purchase
_SALE = re.compile(
    r"(wc )?(paid|partially paid|authori[sz]ed|approved|complete(d)?|succe(eded|ss(ful)?)|captured|charged|settled"
    r"|active|renewed|new|ok|confirmed|processing|processed|fulfilled|shipped|delivered|invoiced|sent|posted|closed"
    r"|sale|sold|live|current|past due|overdue|partially refunded"
    r"|bezahlt|abgeschlossen|versendet|betaald|payee?|pag(ad[oa]|ato|o)|completa[td]o|оплачен\w*)"
)


def header_kind(header: str) -> HeaderKind | None:
    """Return what a column is by its header, or None if it seems to say nothing of whether a row is a purchase."""
    spelt = words(header)
    if re.search(_HARMLESS_HEADER, spelt) or len(spelt.split()) > _MOST_HEADER_WORDS:
        return None
    for kind, pattern in _HEADERS.items():
        if re.search(pattern, spelt):
            return kind
    return None


def is_status_header(header: str) -> bool:
    """Tell whether a column with this header may say that a row is no purchase."""
    return header_kind(header) is not None


def suggest_filters(header: str, cells: Iterable[str]) -> Filters:
    """Return the filters that a column with these distinct cells calls for; none if it is harmless.

    An empty `drop` means that only the user can tell which of its values are bad.
    """
    kind = header_kind(header)
    values = list({cell.casefold(): cell for cell in sorted(cells, reverse=True)}.values())  # one spelling of each
    if kind in (None, HeaderKind.AMOUNT) or len(values) < 2:
        return {}
    unset = [value for value in values if mark_key(value) in NO or 0 in number_readings(value)]
    others = sorted(value for value in values if value not in unset)
    if kind is HeaderKind.CONFIRMATION:
        denials: list[FilterValue] = [value for value in unset if value]
        if denials and others and _all_say_yes(others):
            return {"drop": denials}
        return {}
    won: list[FilterValue] = [value for value in others if _WON.fullmatch(words(value))]
    if kind is not HeaderKind.FLAG and 0 < len(won) < len(others):
        return {"keep": won}
    if filters := _filters_for_known_words(header, others):
        return filters
    if kind is HeaderKind.FLAG and others and unset:
        return _filters_for_flag(others, unset)
    stated = [value for value in values if value and not awaits_payment(header, value)]
    if kind is HeaderKind.STATUS and len(values) - ("" in values) > 1 and unknown_statuses(stated):
        return {"drop": []}
    return {}


def awaits_payment(header: str, status: str) -> bool:
    """Tell whether a status is that of a shop's order that was placed, and is to be paid on delivery or by transfer."""
    return (words(header), words(status)) == ("financial status", "pending")


def is_sale(status: str) -> bool:
    """Tell whether a status is known to be that of a sale."""
    return bool(_SALE.fullmatch(words(status)) or _WON.fullmatch(words(status)))


def unknown_statuses(values: Iterable[str]) -> list[str]:
    """Return the values of a status that are known neither as a sale nor as none."""
    known = (_SALE, _WON, _NO_SALE, _REVERSAL, _SIDE_LINE)
    return [value for value in values if value and not any(pattern.fullmatch(words(value)) for pattern in known)]


def _filters_for_known_words(header: str, values: list[str]) -> Filters:
    """Drop the values that are known to mean no sale, and net those that are known to reverse one."""
    drop: list[FilterValue] = []
    refund: list[FilterValue] = []
    for value in values:
        spelt = words(value)
        is_way_to_pay = words(header) == "payment" and spelt == "credit"
        if _SIDE_LINE.fullmatch(spelt) and not re.search(_OF_THE_PRICE, words(header)):
            drop.append(value)
        elif _REVERSAL.fullmatch(spelt) and not is_way_to_pay:
            refund.append(value)
        elif _NO_SALE.fullmatch(spelt):
            drop.append(value)
    return {kind: found for kind, found in (("drop", drop), ("refund", refund)) if found}


def _filters_for_flag(raised: list[str], unset: list[str]) -> Filters:
    """Remove the rows on which a flag is raised, whether by a yes or by an amount or date."""
    if _all_say_yes(raised):
        return {"drop": [*raised]}
    if not all(value == RARE_VALUES or re.search(r"\d", value) for value in raised):
        return {"drop": []}
    # Amounts and dates cannot all be listed, so the rows without one are kept instead.
    kept: list[FilterValue] = [""]
    for value in unset:
        if 0 in number_readings(value):
            kept.append(0)
        else:
            kept.append(value)
    return {"keep": list(dict.fromkeys(kept))}


def _all_say_yes(values: list[str]) -> bool:
    return all(mark_key(value) in YES for value in values)
