"""The headers and values by which exports say that a row is no purchase."""

import re
from collections.abc import Mapping

from ..formats.numbers import readings
from ..settings.sales import FilterValue

REST = "\u2026"  # stands for the rarer values of a column that has many
# Headers, as `words` spells them. The first kind that fits counts.
_KINDS = {
    "harmless": r"\b(policy|period end|fee|trial (start|end|days|period|length)\w*)\b",
    "flag": r"\b(refund(ed|s)?|void(ed)?|cancel+(ed|ation)?|trial(ing)?|test|sandbox|demo|deleted|draft|chargebacks?"
    r"|charged back|disputed?|return(ed)?|reversed|storn\w+|erstattet|annul\w+|rembours\w+)\b"
    r"|^(is|was|has)(refund(ed)?|void(ed)?|cancel+ed|trial|test|deleted|draft|return(ed)?)$"
    r"|^(refund|void|cancel|trial|test|return)(mode|flag|order|date|amount)$",
    "proof": r"^(is )?(paid|captured|live ?(mode)?|active|valid|success(ful)?)$",
    # Of these, only values that are known to be bad say anything.
    "type": r"\b(state|type|kind|stage|event|action|result|outcome|mode|env(ironment)?|\w*(art|typ)|estado|[ée]tat)$"
    r"|^((reporting|transaction) category|payment|transaction|document|operation|disposition|(order|payment)state)$"
    r"|\b(marital|fulfil+ment|shipping|shipment|delivery|tax|employment|marketing|stock|loyalty|e ?mail) status",
    "status": r"status\b|\b(statut|stato|durum|tila|stav|situa[cç][aã]o|статус|состояние)\b"
    r"|ステータス|[状狀][態态]|상태",
    "amount": r"^((net|gross|line|item|lineitem|total) )?(amount|total|revenue|betrag|montant|importe)( [a-z]{3})?$",
}
_REVERSAL = re.compile(
    r"(?!partial)(\w+ )?(refund|return|chargeback|reversal|cancel+ation)s?( receipt)?"
    r"|credit( memo| note)?|accreccredit|gutschrift|avoir"
    r"|credit(nota|factuur)|nota (de|di) cr[eé]dito|возврат|返品"
)
ENDED = r"cancel+ed|expired|churned|inactive|terminated|ended"
_NO_SALE = re.compile(
    rf"(?!.*\b(partial\w*|teilweise|not?|non|pending)\b).*\b({ENDED}|refunded|void(ed)?|draft|deleted|failed|declined"
    r"|denied|rejected|reversed|returned|charged back|disputed|uncollectible|abandoned|lost|trial(l?ing)?|test|sandbox"
    r"|spam|preview|accpay\w*|bill|estimate|quote|storniert|erstattet|entwurf|annul\w+|rembours\w+|brouillon"
    r"|(cancel|reembols|anul|estorn)ad[oa]|borrador|devuelt[oa]|rimborsat[oa]|bozza|geannuleerd|terugbetaald|concept"
    r"|anulowan\w+|zwr[oó]con\w+|makulerad|återbetald|peruttu|iptal|отмен\w+|аннулир\w+|черновик"
    r"|キャンセル\w*|返金\w*|\w*取消\w*|[已全]\w*退款|退款\w*|취소\w*|환불\w*)\b.*"
)
_SALE = re.compile(
    r"(wc )?(paid|partially paid|authori[sz]ed|approved|complete(d)?|succe(eded|ss(ful)?)|captured|charged|settled"
    r"|active|renewed|new|ok|confirmed|processing|processed|fulfilled|shipped|delivered|invoiced|sent|posted|closed"
    r"|(closed )?won|bezahlt|abgeschlossen|versendet|betaald|pay[ée]e?|pag(ad[oa]|ato|o)|completa[td]o|оплачен\w*)"
)
_YES = ("true", "t", "yes", "y", "x", "1", "ja", "oui")
_NO = ("false", "f", "no", "n", "nein", "non", "", "-", "null", "none", "na", "n/a", "nan", "nat")


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).casefold()


def kind_of(header: str) -> str | None:
    """What a column is called like: a flag, proof, type, status or amount."""
    spelt = words(header)
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, spelt)), None)
    return None if kind == "harmless" or spelt.count(" ") >= 5 else kind  # a sentence is a survey's question


def is_suspect(header: str) -> bool:
    return kind_of(header) is not None


def suspicion(header: str, counts: Mapping[str, int]) -> dict[str, list[FilterValue]] | None:
    """The values for `keep`, `drop` or `refund` that a column calls for, given how often each text occurs in it.

    None if it is harmless. An empty `drop` means that only the user can tell which of its values are bad.
    """
    kind, spellings = kind_of(header), {value.casefold(): value for value in sorted(counts, reverse=True)}
    if kind in (None, "amount") or len(spellings) < 2:
        return None
    off = [value for key, value in spellings.items() if key in _NO or 0 in readings(value)]
    on = sorted(value for value in spellings.values() if value not in off)
    if kind == "proof":
        denied: list[FilterValue] = [value for value in off if value]
        return {"drop": denied} if denied and on and all(value.casefold() in _YES for value in on) else None
    reversals: list[FilterValue] = [value for value in on if _REVERSAL.fullmatch(words(value))]
    if words(header) == "payment":  # there, Credit is a way to pay
        reversals = [value for value in reversals if words(str(value)) != "credit"]
    bad: list[FilterValue] = [value for value in on if value not in reversals and _NO_SALE.fullmatch(words(value))]
    if bad or reversals:
        return {name: values for name, values in (("drop", bad), ("refund", reversals)) if values}
    if kind == "flag" and on and off:
        if all(value.casefold() in _YES for value in on):
            return {"drop": [*on]}
        if all(value == REST or re.search(r"\d", value) for value in on):  # amounts or dates
            return {"keep": list(dict.fromkeys(["", *(0 if 0 in readings(value) else value for value in off)]))}
        return {"drop": []}
    varies = len([key for key in spellings if key]) > 1
    unknown = any(value and not _SALE.fullmatch(words(value)) for value in spellings.values())
    return {"drop": []} if kind == "status" and varies and unknown else None
