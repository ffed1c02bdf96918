"""Taking a database URL apart far enough to hide its secrets and to fill in its environment variables.

People paste passwords as they are, so one may hold `@`, `/`, `#` or spaces that a strict parser would take for syntax.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import quote, unquote

HIDDEN = "***"
VARIABLE = re.compile(r"\$\{(\w+)\}")
FILE_DATABASES = ("sqlite", "duckdb")

PASSWORD_VARIABLE = "DB_PASSWORD"
_SCHEME = re.compile(r"[A-Za-z][\w+.-]*://")
# What follows the user and password: a host with its port, a database and options.
_ADDRESS = re.compile(r"(?:(?:\[[^\]@]*\]|[^@/?:]*)(?::(?:\d+|\$\{\w+\}))?)(?:/[^@?]*)?(?:\?[\w.-]+=.*)?", re.S)
_LOGIN_WITHOUT_HOST = re.compile(r"(?P<user>[\w.-]+:)(?!\d+(?:[/?,;]|$))(?P<password>[^/?]+)")  # it is no port
_OPTION = re.compile(r"(?<=[?&;])([\w.-]+)=(.*?)(?=&[\w.-]+=|\Z)", re.S)
_SECRET_OPTION = re.compile(r"pass(?!file)|pwd|secret|token|key$|credentials_(?!path)|odbc_connect", re.I)


class _Parts(NamedTuple):
    """A URL's text in four pieces, which give the whole when they are joined as `__str__` does."""

    scheme: str  # with its ://
    user: str | None
    password: str | None
    address: str

    def __str__(self) -> str:
        if self.user is None:
            return f"{self.scheme}{self.address}"
        if self.password is None:
            return f"{self.scheme}{self.user}@{self.address}"
        return f"{self.scheme}{self.user}:{self.password}@{self.address}"


def is_url(text: str) -> bool:
    """Tell whether a text starts as a URL does."""
    return _SCHEME.match(text) is not None


def without_secrets(url: str) -> str:
    """Put `***` for the password, and for each option such as `token`. A `${NAME}` is no secret, and stays."""
    return _with_secrets_replaced(url, lambda _: HIDDEN)


def with_variables_for_secrets(url: str, variables: dict[str, str]) -> str:
    """Put `${DB_PASSWORD}` for a secret, or `${DB_PASSWORD_2}` and so on, and add their values to `variables`."""

    def refer_to(written: str) -> str:
        secret = unquote(written)
        if secret not in variables.values():
            variables[f"{PASSWORD_VARIABLE}_{len(variables) + 1}".removesuffix("_1")] = secret
        return next(f"${{{name}}}" for name, value in variables.items() if value == secret)

    return _with_secrets_replaced(url, refer_to)


def secrets_of(url: str) -> list[str]:
    """List the URL's password and secret options, both as they are written and decoded, the longest first."""
    parts = _split(url)
    written = [value for key, value in _OPTION.findall(parts.address) if _SECRET_OPTION.search(key)]
    written.append(parts.password or "")
    return sorted({*written, *map(unquote, written)} - {""}, key=len, reverse=True)


def filled_in(url: str, environment: Mapping[str, str]) -> str:
    """Replace each `${NAME}`, and encode the user and the password, so that a strict parser reads them as meant.

    As the user, the password or an option, a variable is taken literally. Raises KeyError for one that is not set.
    """

    def plain(text: str) -> str:
        return VARIABLE.sub(lambda reference: environment[reference[1]], text)

    def encoded(text: str) -> str:
        return VARIABLE.sub(lambda reference: quote(environment[reference[1]], safe=""), text)

    parts = _split(url)
    place, question_mark, options = parts.address.partition("?")
    user, password = parts.user and encoded(parts.user), parts.password and encoded(parts.password)
    # A variable may have held the whole URL, so it is split again.
    parts = _split(str(_Parts(parts.scheme, user, password, plain(place) + question_mark + encoded(options))).strip())
    user, password = (text and quote(unquote(text), safe="") for text in (parts.user, parts.password))
    return str(parts._replace(user=user, password=password))


def _with_secrets_replaced(url: str, replacement: Callable[[str], str]) -> str:
    def replace(secret: str) -> str:
        if not secret or VARIABLE.fullmatch(secret):
            return secret
        return replacement(secret)

    def replace_option(option: re.Match[str]) -> str:
        if _SECRET_OPTION.search(option[1]):
            return f"{option[1]}={replace(option[2])}"
        return option[0]

    parts = _split(url)
    if parts.password is not None:
        parts = parts._replace(password=replace(parts.password))
    address = _OPTION.sub(replace_option, parts.address)
    if parts.user is None and parts.scheme and (login := _LOGIN_WITHOUT_HOST.match(address)):
        address = login["user"] + replace(login["password"]) + address[login.end() :]
    return str(parts._replace(address=address))


def _split(url: str) -> _Parts:
    """Split at the first `@` after which an address follows. A file's URL has no user."""
    scheme = ""
    if found := _SCHEME.match(url):
        scheme = found[0]
    rest = url.removeprefix(scheme)
    is_file = scheme.lower().startswith(FILE_DATABASES) and rest.startswith("/")
    if "@" not in rest or is_file or _ADDRESS.fullmatch(rest):
        return _Parts(scheme, None, None, rest)
    signs = [sign.start() for sign in re.finditer("@", rest)]
    end = next((sign for sign in signs if _ADDRESS.fullmatch(rest, sign + 1)), signs[-1])
    user, colon, password = rest[:end].partition(":")
    if not colon:
        return _Parts(scheme, user, None, rest[end + 1 :])
    return _Parts(scheme, user, password, rest[end + 1 :])
