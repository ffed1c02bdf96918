"""What the words of a header suggest that its column holds, in the languages in which exports are commonly written."""

import re

from ...formats.vocabulary import words

# Each is matched against `words`, so it has no capitals or accents. Compounds and inflections match by their stem.
_CUSTOMER = (
    r"custom[ae]r|\bcust\b|client|klient|buyer|purchaser|shopper|\buser|subscriber|\bmember|respondent|response id|"
    r"\baccount|\bacct\b|\bcontact|tenant|workspace|company|organi[sz]ation|\borg\b|(bill|sold) to|licensee|e ?mail|"
    r"^(person|visitor)( (id|uuid))?$|"
    r"\bkund|kaufer|debit[eo]+u?r|firma|acheteur|societe|courriel|comprador|empresa|correo|\bklant|asiakas|kontrahent|"
    r"nabywca|zakaznik|musteri|pelanggan|клиент|покупател|контрагент|顧客|得意先|取引先|客户|客戶|买家|고객"
)
_ITEM = (
    r"\bsku\b|produ[ck]|produit|produto|prodotto|\bitem|lineitem|arti[ck]+[eou]*l|\bplan\b|feature|"
    r"requirement|add ?on|modul|^((current|pricing|subscription) )?tier( name)?$|"
    r"\bstock ?code|\bservi[cz]|licen[cs]e\b|lizenz|package|paket|\bpart (no|number)|material|\basin\b|\bisbn\b|"
    r"\bean\b|\boffer|\bapp\b|course|entitlement|leistung|tarif\b|\bvare|\bvara\b|tuote|towar|\burun|товар|артикул|"
    r"номенклатур|商品|製品|品目|品番|产品|產品|상품|제품"
)
_NAME = r"name|descri|title|label|bezeichnung|beschreibung|libelle|designation|\bnom|omschrijving|naam|nazwa|名|наимен"
_CODE = (
    r"\bid\b|\bsku\b|cod(e|igo|ice)|\bkod|\bkey\b|\bno\b|n(r|um[bm]?[ea]ro?)\b|\bnum\b|\bref|артикул|コード|番号|编号"
)
_QUANTITY = (
    r"quantit|\bqty\b|\bqte\b|\bqta\b|\bqtde?\b|\bunits\b|\bseats\b|\bpcs\b|menge|anzahl|stuckzahl|cantidad|unidades|"
    r"quantidade|aantal|\bantal|ilosc|maara|mnozstvi|\badet|miktar|количество|кол во|数量|個数|수량"
)
_PRICE = (
    r"price|\bunit ?amount|\bcost\b|\brate\b|\beach\b|preis|\bprix|\bpu\b|precio|prezzo|preco|unitari|prijs|"
    r"pris\b|hinta|\bcena|fiyat|цена|単価|価格|单价|价格|단가"
)
_AMOUNT = (
    r"amount|\bamt\b|total|revenue|\bsales\b|\bnet\b|gross|\bpaid\b|\b[am]rr\b|\bvalue\b|betrag|summ[ae]|gesamt|umsatz|"
    r"netto|montant|import[eo]\b|\bvalor|bedrag|belopp|kwota|wartosc|tutar|сумма|金額|金额|금액"
)
_DATE = (
    r"date|datum|\btime|created|\bday\b|\b(paid|purchased|ordered|placed|sold) (at|on)|start|fecha|\bdata\b|\bdato\b|"
    r"paiva|tarih|дата|日付|日時|注文日|日期|时间|일자"
)
_ORDER = (
    r"order|invoice|receipt|transaction|basket|\bcart\b|\bdoc(ument)?\b|^num$|bestell|rechnung|beleg|auftrag|commande|"
    r"factu|pedido|ordine|fattura|faktur|zamowieni|tilaus|siparis|заказ|注文|伝票|订单|주문"
)
_UNTIL = (
    r"\bend(ed|s)?\b|until|expir|churn|cancel+(ed|ation)|terminat|valid to|gekundigt|kundigung|ablauf|resili|\bfin\b"
)

# Words that make a column something about the customer, the item or the money, and not the thing itself.
_ABOUT = (
    r"countr|city|\bzip\b|postal|postcode|\bstate\b|region|province|phone|street|(?<!mail )address|type|\btyp\b|group|"
    r"gruppe|categor|kategor|segment|class|family|brand|vendor|supplier|seller|manager|owner|\brep\b|note|status|tax|"
    r"currenc|marketing|source|language|\burl\b|\bsize\b|colou?r|weight|interval|\bland\b|\bpays\b|\bpais\b|\bville\b|"
    r"requires|account ?code|method|\bcount\b"
)
# Money other than what the item itself sold for.
_OTHER_MONEY = (
    r"\btax|\bvat\b|mwst|steuer|\btva\b|\biva\b|\bbtw\b|discount|rabatt|remise|descuento|sconto|shipping|versand|"
    r"\bfees?\b|refund|compare|balance|\bdue\b|outstanding|exchange|commission|margin|\btip\b"
)
_OTHER_DAY = rf"\bdue\b|ship|deliver|fulfil|updated|modified|birth|refund|fallig|liefer|echeance|{_UNTIL}"
_MEASURES = f"{_QUANTITY}|{_PRICE}|{_DATE}"

_ROLES = {  # the words for a role, and those that speak against it
    "customer": (_CUSTOMER, f"{_ABOUT}|{_MEASURES}|{_ORDER}|kundig"),
    "requirement": (_ITEM, f"{_ABOUT}|{_QUANTITY}|{_DATE}|discount|^(order |line ?)item id$"),
    "name": (_NAME, f"{_ABOUT}|{_CUSTOMER}"),
    "quantity": (_QUANTITY, f"{_OTHER_MONEY}|{_PRICE}|stock|return"),
    "price": (_PRICE, rf"(?!.*\b(incl|excl|ex|inc)\b).*({_OTHER_MONEY})|total|gesamt|extended"),
    "amount": (_AMOUNT, rf"(?!.*\b(incl|excl|ex|inc)\b).*({_OTHER_MONEY})|\bunit|\bcost\b"),
    "date": (_DATE, _OTHER_DAY),
    "order": (_ORDER, f"{_ABOUT}|{_MEASURES}|{_AMOUNT}|\\bline\\b|\\bitem|e ?mail"),
    "until": (_UNTIL, "trial|period"),
    "currency": (r"currenc|wahrung|devise|moneda|valuta|moeda|waluta|валюта|通貨", "rate"),
}
# Where an export names both a company and a person, the one who pays.
BUYER = re.compile(r"custom[ae]r|\bcust\b|client|klient|\bkund|\bklant|buyer|\baccount|respon(dent|se)|(bill|sold) to")
# Where usage names both an account and a person, the account.
ACCOUNT = re.compile(
    r"\b(custom[ae]r|cust|client|account|acct|tenant|workspace|company|organi[sz]ation|org|kunde|team|group)s?"
    r"( \d)?( ?(id|uuid|key|code|ref|number|no|name|slug|domain))?$"
)
# What usage calls the thing that was used.
EVENT = re.compile(r"\b(event|feature|action|activity|capability)( (name|type|key|id))?$")
CODE = re.compile(_CODE)
NAME = re.compile(_NAME)
# Headers that only an export of subscriptions has.
SUBSCRIPTION = re.compile(r"prorat|subscription|period (start|end)|\bmrr\b|abonnement|\babo\b|suscripcion|renewal")
# Lines of an invoice that are no product.
CHARGE = re.compile(
    r"(dotcom )?postage|(standard |express )?(shipping|delivery|freight|carriage)( (and handling|fee|cost|charge)s?)?|"
    r"discount|coupon|(sales )?tax|vat|(bank|service) charges?|manual|tip|rounding|adjustment|versand(kosten)?|porto|"
    r"rabatt|frais de (port|livraison)|livraison|remise|(gastos de )?envio|descuento|spedizione|frete|"
    r"verzendkosten|送料|(processing|transaction|payment|card|service|booking|handling|platform|stripe|paypal) fees?|"
    r"fees?|(vat|tax|gst|mwst|ust|tva|iva|btw)( \d+)*|taxes|gratuity|surcharge|mehrwertsteuer|umsatzsteuer"
)


def suggested_roles(header: str) -> set[str]:
    """Return the roles, such as `customer`, for which the words of a header speak and none speaks against."""
    spelt = words(header)
    return {role for role, (pro, contra) in _ROLES.items() if re.search(pro, spelt) and not re.search(contra, spelt)}


def is_other_day(header: str) -> bool:
    """Tell whether a column of dates has another day than that of the sale, such as when it is due."""
    return bool(re.search(_OTHER_DAY, words(header)))


def is_other_money(header: str) -> bool:
    """Tell whether a column has money other than what the item sold for, such as its tax."""
    return bool(re.search(_OTHER_MONEY, words(header)))


def is_attribute(header: str) -> bool:
    """Tell whether a column says something about a sale, such as its country or status."""
    return bool(re.search(f"{_ABOUT}|{_OTHER_MONEY}", words(header)))
