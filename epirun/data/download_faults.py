"""Why a download failed, and whether to try again."""

import os
import re
import socket
import ssl
from collections.abc import Iterator
from http import HTTPStatus
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import requests
import urllib3

from epirun.errors import InputError, Place, RunError

# A refusal will not change, unless it says that the request was too slow or came too soon.
FINAL_STATUSES = set(range(400, 500)) - {408, 425, 429}
# In the order in which requests consults them.
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_PROXY_SETTINGS = "HTTPS_PROXY, HTTP_PROXY or ALL_PROXY"
# http.client gives a proxy's answer to CONNECT in no other way.
_TUNNEL_STATUS = re.compile(r"Tunnel connection failed: (\d{3})")


class Setback(NamedTuple):
    """A failure that another attempt may get past. `cause` says what it was, in whole sentences."""

    cause: str
    # The seconds that the server asks us to wait.
    wait: float = 0.0


def setback(error: Exception, url: str, place: Place, timeout: float) -> Setback:
    """What went wrong, if another attempt may succeed. If none can, the error for the user is raised."""
    causes = list(_causes(error))

    def among(*kinds: type[BaseException]) -> bool:
        return any(isinstance(cause, kinds) for cause in causes)

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _refusal(error.response, url, place)
    if isinstance(error, ValueError):
        raise _bad_address(url, place)
    is_network = isinstance(error, requests.RequestException | urllib3.exceptions.HTTPError)
    # For a bundle that is missing, requests raises a bare OSError.
    if among(ssl.SSLError, urllib3.exceptions.SSLError) or (not is_network and not getattr(error, "errno", None)):
        _check_bundle()
    if not is_network:
        raise RunError(f"The download cannot be saved: {error}. Set EPIRUN_CACHE to a folder with room.")
    if isinstance(error, requests.TooManyRedirects):
        raise InputError(f"{url} redirects without end.", place, "Check the `url`.")
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise _untrusted(cause, url, place)
        if isinstance(cause, OSError) and (status := _TUNNEL_STATUS.match(str(cause))):
            return _tunnel_refusal(int(status[1]), url, place)
    proxy = _proxy(url) or ""
    if among(urllib3.exceptions.ProxyError) or (_is_socks(proxy) and among(urllib3.exceptions.NewConnectionError)):
        return Setback(f"No connection could be made through the proxy. Check {_PROXY_SETTINGS}.")
    if among(TimeoutError):
        return Setback(f"The server was silent for {timeout:g} s.")
    if among(socket.gaierror):
        return Setback("The server's name cannot be looked up. Check the `url` and the network.")
    if among(ssl.SSLError):
        return Setback("The secure connection failed or broke off.")
    return Setback("The connection failed or broke off.")


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error and all that it wraps."""
    pending, seen = [error], set()
    while pending:
        if id(cause := pending.pop()) not in seen:
            seen.add(id(cause))
            yield cause
            inner = (*cause.args, getattr(cause, "reason", None), cause.__cause__, cause.__context__)
            pending += [one for one in inner if isinstance(one, BaseException)]


def _refusal(response: requests.Response, url: str, place: Place) -> Setback:
    status, answer = response.status_code, f"The server answered {response.status_code} {response.reason}"
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        raise _proxy_login(place)
    if status in FINAL_STATUSES:
        is_closed = status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
        remedy = (
            "Check the `url`. If it needs a login, download the file yourself." if is_closed else "Check the `url`."
        )
        raise InputError(f"{answer} for {url}.", place, remedy)
    try:
        return Setback(f"{answer}.", urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0")))
    except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return Setback(f"{answer}.")


def _tunnel_refusal(status: int, url: str, place: Place) -> Setback:
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        raise _proxy_login(place)
    if status in FINAL_STATUSES:
        remedy = "Ask whoever runs the proxy, or download the file yourself."
        raise InputError(f"The proxy answered {status}, and does not let {url} through.", place, remedy)
    return Setback(f"The proxy answered {status}.")


def _proxy_login(place: Place) -> InputError:
    remedy = f"Give a valid one in {_PROXY_SETTINGS}, as in http://USER:PASSWORD@HOST:PORT."
    return InputError("The proxy answered 407: it wants a login.", place, remedy)


def _proxy(url: str) -> str | None:
    """The address of the proxy for a URL, if there is one. It is never shown, since it may hold a password."""
    return requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))


def _is_socks(proxy: str) -> bool:
    return proxy.lower().startswith("socks")


def _bad_address(url: str, place: Place) -> InputError:
    """The error for an address that is not valid, which may be the file's or the proxy's."""
    try:
        requests.Session().get_adapter(requests.Request("GET", url).prepare().url or "")
        proxy = _proxy(url)
    except ValueError:
        proxy = None
    if not proxy:
        return InputError(f"'{url}' is not a valid address, or leads to none.", place, "Check the `url`.")
    if _is_socks(proxy) and find_spec("socks") is None:
        remedy = f"Install it with pip install 'requests[socks]', or name an HTTP proxy in {_PROXY_SETTINGS}."
        return InputError("The proxy is a SOCKS proxy, which needs the package PySocks.", place, remedy)
    return InputError("The proxy's address is not valid.", place, f"Check {_PROXY_SETTINGS}.")


def _bundle_variable() -> str | None:
    return next((name for name in _BUNDLE_VARIABLES if os.environ.get(name)), None)


def _check_bundle() -> None:
    if (variable := _bundle_variable()) is None or Path(bundle := os.environ[variable]).is_dir():
        return
    try:
        ssl.create_default_context(cafile=bundle)
    except OSError as error:
        fault = "holds no certificates" if isinstance(error, ssl.SSLError) else f"cannot be read: {error.strerror}"
        remedy = "Name a file of certificates in PEM form, or unset it."
        raise InputError(f"The CA bundle {bundle} {fault}.", Place(variable), remedy) from None


def _untrusted(error: ssl.SSLCertVerificationError, url: str, place: Place) -> InputError:
    if variable := _bundle_variable():
        remedy = f"Check that the CA bundle in {variable} has its issuer's certificate, or unset that."
    else:
        remedy = f"If a proxy or your organisation signs it, name their CA bundle in {_BUNDLE_VARIABLES[0]}."
    return InputError(f"The certificate of {url} is not trusted: {error.verify_message}.", place, remedy)
