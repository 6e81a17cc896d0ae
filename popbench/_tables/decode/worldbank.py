"""The `worldbank` source: totals and rates from the Indicators API, kept in the cache folder."""

import io
import json
import os
import ssl
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import pandas as pd
import truststore
import urllib3

from popbench._core.errors import PopbenchError
from popbench._core.paths import cache_folder
from popbench._tables.safe_csv import write_csv

CREDIT = "World Bank, World Development Indicators, SP.POP.TOTL (CC BY 4.0)"
RATES = {
    "tfr": "SP.DYN.TFRT.IN",
    "life_expectancy_female": "SP.DYN.LE00.FE.IN",
    "life_expectancy_male": "SP.DYN.LE00.MA.IN",
}
ADDRESS_VARIABLE = "POPBENCH_WORLDBANK_URL"
_ADDRESS = "https://api.worldbank.org/v2"
_FRESH_SECONDS = 24 * 3600
_TIMEOUT_SECONDS = 30.0
_RETRIES = 2
_BACKOFF_SECONDS = 1.5
_LONGEST_WAIT_SECONDS = 30.0
_PER_PAGE = 10_000
_MOST_PAGES = 500
_MOST_REPLY_BYTES = 50 * 2**20
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_TRUST = (
    "Check the computer's date, or have your network's certificate added to those that the "
    "system trusts"
)


@dataclass(frozen=True)
class Download:
    csv: str
    edition: str
    address: str
    fetched: float


class _Unavailable(Exception):
    """The API gave no usable answer."""

    def __init__(self, cause: str, remedy: str = "Try again when online") -> None:
        super().__init__(cause)
        self.remedy = remedy


def fetch(rates: bool = False) -> tuple[Download, str | None]:
    """Return today's totals or `RATES`, or else the cached ones and a warning that says so."""
    file = cache_folder() / ("worldbank_rates.json" if rates else "worldbank.json")
    address = (os.environ.get(ADDRESS_VARIABLE) or _ADDRESS).rstrip("/")
    cached = _read_cache(file, address)
    if cached and 0 <= time.time() - cached.fetched < _FRESH_SECONDS:
        return cached, None
    try:
        download = _download(address, _rates if rates else _totals)
    except _Unavailable as cause:
        if cached is None:
            raise PopbenchError(
                f"worldbank: the download failed ({cause}), and there is no cached copy. "
                f"{cause.remedy}, or use the shipped table 'world'."
            ) from None
        day = time.strftime("%Y-%m-%d", time.localtime(cached.fetched))
        return cached, f"The download failed ({cause}), so this is the cached copy of {day}."
    try:
        _write_cache(file, download)
    except OSError as error:
        return download, f"The download could not be cached: {error.strerror}."
    return download, None


def _read_cache(file: Path, address: str) -> Download | None:
    try:
        cached = Download(**json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return cached if cached.address == address else None


def _write_cache(file: Path, download: Download) -> None:
    cache_folder().mkdir(parents=True, exist_ok=True)
    draft = cache_folder() / f"worldbank.{os.getpid()}.tmp"
    draft.write_text(json.dumps(asdict(download)), encoding="utf-8")
    draft.replace(file)


def _download(address: str, read: Callable[[str], tuple[pd.DataFrame, str]]) -> Download:
    try:
        table, edition = read(address)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise _Unavailable("the reply is not in the documented form") from None
    if table.empty:
        raise _Unavailable("the reply holds no values")
    stream = io.BytesIO()
    write_csv(table, stream)
    return Download(stream.getvalue().decode("utf-8"), edition, address, time.time())


def _totals(address: str) -> tuple[pd.DataFrame, str]:
    records, edition = _all_pages(f"{address}/country/all/indicator/SP.POP.TOTL")
    # Income groups have no three-letter code among the values, so join on the two-letter one.
    countries = {entry["iso2Code"]: entry for entry in _all_pages(f"{address}/country")[0]}
    rows = [_row(record, countries) for record in records if record["value"] is not None]
    return pd.DataFrame(rows), edition


def _rates(address: str) -> tuple[pd.DataFrame, str]:
    columns = {}
    for name, indicator in RATES.items():
        records, edition = _all_pages(f"{address}/country/all/indicator/{indicator}")
        columns[name] = {
            (record["countryiso3code"], int(record["date"])): float(record["value"])
            for record in records
            if record["value"] is not None and record["countryiso3code"]
        }
    return pd.DataFrame(columns).rename_axis(["series", "year"]).reset_index(), edition


def _row(record: dict[str, Any], countries: dict[str, Any]) -> dict[str, object]:
    country = countries.get(record["country"]["id"], {})
    region = country.get("region", {}).get("value", "").strip()
    return {
        "series": record.get("countryiso3code") or country.get("id") or record["country"]["id"],
        "name": record["country"]["value"],
        "year": int(record["date"]),
        "population": float(record["value"]),
        "parent": "" if region == "Aggregates" else region,
        "aggregate": region == "Aggregates" if country else None,
    }


def _all_pages(url: str) -> tuple[list[dict[str, Any]], str]:
    records: list[dict[str, Any]] = []
    editions = set()
    for page in range(1, _MOST_PAGES + 1):
        about, *rest = _get(f"{url}?format=json&per_page={_PER_PAGE}&page={page}")
        if "message" in about:  # Errors arrive with status 200.
            errors = [f"{error.get('key')}: {error.get('value')}" for error in about["message"]]
            raise _Unavailable(f"the API says: {errors[0] if errors else 'an unnamed error'}")
        records += (rest[0] if rest else None) or []
        editions.add(about.get("lastupdated") or "unknown")
        if page >= int(about["pages"]):
            if len(records) != int(about["total"]) or len(editions) > 1:
                raise _Unavailable("the pages are incomplete, or changed during the download")
            return records, editions.pop()
    raise _Unavailable(f"the reply has over {_MOST_PAGES} pages")


class _Retry(urllib3.Retry):
    def sleep_for_retry(self, response: urllib3.BaseHTTPResponse) -> bool:
        if (wait := self.get_retry_after(response) or 0) > _LONGEST_WAIT_SECONDS:
            raise _Unavailable(f"the API asks to wait {wait:,.0f} seconds", "Try again after that")
        return super().sleep_for_retry(response)


def _get(url: str) -> Any:
    retries = _Retry(
        connect=_RETRIES,
        read=_RETRIES,
        status=_RETRIES,
        other=0,
        status_forcelist=_WORTH_RETRYING,
        backoff_factor=_BACKOFF_SECONDS,
        raise_on_status=False,
    )
    try:
        with _pool(url) as pool:
            reply = pool.request(
                "GET", url, retries=retries, timeout=_TIMEOUT_SECONDS, preload_content=False
            )
            with reply:
                if reply.status != 200:
                    raise _Unavailable(f"HTTP status {reply.status}")
                return json.loads(_read_reply(reply))
    except urllib3.exceptions.HTTPError as error:
        cause = getattr(error, "reason", error)
        if cause.args and isinstance(cause.args[0], ssl.SSLCertVerificationError):
            fault = f"the server's certificate is not trusted: {cause.args[0]}"
            raise _Unavailable(fault, _TRUST) from None
        raise _Unavailable(str(cause)) from None


def _pool(url: str) -> urllib3.PoolManager:
    # An office's proxy signs with a certificate that the system trusts, and Python may not.
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    options: dict[str, Any] = {"headers": {"User-Agent": "popbench"}, "ssl_context": context}
    address = urlsplit(url)
    proxy = getproxies().get(address.scheme)
    if not proxy or proxy_bypass(address.netloc):
        return urllib3.PoolManager(**options)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    login = unquote(urllib3.util.parse_url(proxy).auth or "") or None
    headers = urllib3.make_headers(proxy_basic_auth=login)
    return urllib3.ProxyManager(proxy, proxy_headers=headers, **options)


def _read_reply(reply: urllib3.BaseHTTPResponse) -> bytes:
    """Read with a deadline, because the socket's time-out restarts with every byte."""
    deadline = time.monotonic() + 4 * _TIMEOUT_SECONDS
    body = bytearray()
    while block := reply.read1(2**16):
        body += block
        if len(body) > _MOST_REPLY_BYTES or time.monotonic() > deadline:
            raise _Unavailable("the reply is far too large or too slow")
    return bytes(body)
