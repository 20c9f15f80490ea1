"""A URL to the bytes of its files. No message holds its password or its query."""

import io
import re
import ssl
import string
import threading
from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

import aiohttp
import fsspec

from ...core.config import without_secrets
from ...core.errors import InputError, SourceDown
from .deadline import DeadlinePassed, run_within
from .size_limits import MAX_FILES, MAX_SOURCE_BYTES, check_size

STALL_SECONDS = 300.0
"""The longest that a web server may send nothing."""
_CONNECT_SECONDS = 60.0
_BLOCK = 2**24
_WEB = ("http", "https")


class _Download(io.BytesIO):
    """A file's bytes as they come, refused once the source is too large or has been given up."""

    def __init__(self, name: str, earlier_bytes: int, abandoned: threading.Event) -> None:
        super().__init__()
        self.name = name
        self._earlier_bytes = earlier_bytes
        self._abandoned = abandoned

    def write(self, block: Any) -> int:
        if self._abandoned.is_set():
            raise DeadlinePassed
        self.expect(self.tell() + len(block))
        return super().write(block)

    def expect(self, size: int | None) -> None:
        check_size(self.name, self._earlier_bytes + (size or 0), MAX_SOURCE_BYTES, "bytes")


def fetch(url: str, seconds: float, is_table: Callable[[str], bool]) -> list[tuple[str, bytes]]:
    """Each file's name, fit to show, and its content; of a folder, the files that are tables."""
    shown = without_secrets(url)
    try:
        return run_within(seconds, lambda abandoned: _fetch(url, is_table, abandoned))
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{shown}: {error}") from None
    except DeadlinePassed:
        raise SourceDown(
            f"{shown}: cannot be fetched within {seconds:g} s.\n"
            "If it needs longer, raise timeout_seconds in its table of the config."
        ) from None
    except Exception as error:  # Each file system has errors of its own, and they quote the URL.
        kind, cause, cure = _explain(error)
        raise kind(f"{shown}: cannot be fetched ({cause}). {cure}") from None


def _fetch(
    url: str, is_table: Callable[[str], bool], abandoned: threading.Event
) -> list[tuple[str, bytes]]:
    shown = without_secrets(url)
    is_web = url.partition("://")[0].lower() in _WEB
    if is_web:
        system = fsspec.filesystem("http", **_web_options())
        path = _quoted(url)
    else:
        links = [link.partition("://")[0] for link in url.split("::")]
        chained = {
            scheme: _web_options() | {"encoded": False} for scheme in _WEB if scheme in links
        }
        system, path = fsspec.url_to_fs(url, **chained)
    paths = [path]
    if "*" in shown:
        paths = sorted(system.glob(path))
    elif not is_web and system.isdir(path):
        paths = sorted(filter(is_table, system.find(path)))
    if not paths:
        raise FileNotFoundError
    check_size(shown, len(paths), MAX_FILES, "files")

    files = []
    total = 0
    for each in paths:
        download = _Download(shown if each == path else without_secrets(each), total, abandoned)
        if is_web:
            progress = fsspec.Callback()
            progress.set_size = download.expect
            system.get_file(_quoted(each), download, callback=progress)
        else:
            with system.open(each) as stream:
                download.expect(getattr(stream, "size", None))
                while block := stream.read(_BLOCK):
                    download.write(block)
        total += download.tell()
        files.append((download.name, download.getvalue()))
    return files


def _quoted(url: str) -> str:
    """With only spaces and non-ASCII letters quoted: a signature covers the rest as written."""
    return re.sub(
        r"(?<=[^:/])/.*", lambda path: quote(path[0], safe=string.punctuation), url, count=1
    )


def _web_options() -> dict[str, Any]:
    """fsspec's defaults ignore proxies, quote a path anew, and end any download after 300 s."""
    timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=STALL_SECONDS)
    session = {"trust_env": True, "timeout": timeout, "requote_redirect_url": False}
    return {"client_kwargs": session, "encoded": True, "skip_instance_cache": True}


def _explain(error: BaseException) -> tuple[type[InputError], str, str]:
    """The error to raise, its cause and its cure. No answer and a server's own fault may pass."""
    if isinstance(error, FileNotFoundError) and error.__cause__:
        error = error.__cause__
    proxy = "Check the proxy in HTTP_PROXY and HTTPS_PROXY, or list the host in NO_PROXY."
    later = "Try again later."
    if isinstance(error, aiohttp.TooManyRedirects):
        return InputError, "it redirects without end", "Check the URL and your access."
    if isinstance(status := getattr(error, "status", None), int):
        is_known = status in list(HTTPStatus)
        cause = f"HTTP {status} {HTTPStatus(status).phrase}" if is_known else f"HTTP {status}"
        may_pass = status >= 500 or status in (408, 425, 429)
        if status == 407 or isinstance(error, aiohttp.ClientHttpProxyError):
            return SourceDown if may_pass else InputError, f"the proxy says {cause}", proxy
        if may_pass:
            return SourceDown, cause, later
        if status in (401, 403):
            return InputError, cause, "Check its password or token, which may have expired."
        return InputError, cause, "Check the URL."
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "If your company signs its own, name its certificates in SSL_CERT_FILE."
        return InputError, "its certificate is not trusted", cure
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return SourceDown, "the proxy does not answer", proxy
    if isinstance(error, TimeoutError):
        return SourceDown, "the server has stopped answering", later
    if isinstance(error, aiohttp.ClientPayloadError | aiohttp.ServerDisconnectedError):
        return SourceDown, "the download broke off", later
    if isinstance(error, aiohttp.ClientConnectorError):
        return SourceDown, "no connection to the server", "Check the URL and the network."
    if isinstance(error, FileNotFoundError):
        return InputError, "no such file", "Check the URL."
    kind = InputError if isinstance(error, PermissionError | ValueError) else SourceDown
    return kind, type(error).__name__, "Check the URL and your access."
