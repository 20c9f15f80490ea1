"""Download the files at a URL. No message holds its password or its query."""

import io
import re
import ssl
import string
import threading
from collections.abc import Callable
from http import HTTPStatus
from typing import IO, Any, NamedTuple
from urllib.parse import quote

import aiohttp
import fsspec

from ....core.errors import InputError, ResourceError, SourceDown
from ....core.redaction import without_secrets
from ....workspace.spill import Spill, spilled_file
from .deadline import DeadlinePassed, run_within
from .size_limits import MAX_FILES, MAX_SOURCE_BYTES, check_size

STALL_SECONDS = 300.0
"""The longest that a web server may send nothing."""
_CONNECT_SECONDS = 60.0
_BLOCK_BYTES = 2**24
_WEB_SCHEMES = ("http", "https")
_TRANSIENT_CLIENT_STATUSES = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_EARLY,
    HTTPStatus.TOO_MANY_REQUESTS,
)

_CHECK_URL = "Check the URL."
_CHECK_ACCESS = "Check the URL and your access."
_CHECK_PROXY = "Check the proxy in HTTP_PROXY and HTTPS_PROXY, or list the host in NO_PROXY."
_TRY_LATER = "Try again later."


class _Diagnosis(NamedTuple):
    """Why a download failed, in the words of its message."""

    cause: str
    cure: str
    is_transient: bool = False
    """Whether another try may succeed."""


class _Download(io.BytesIO):
    """A file's bytes as they come, refused once the source is too large or has been given up.

    They are moved to the source's spill a block at a time.
    """

    def __init__(self, name: str, spill: Spill, abandoned: threading.Event) -> None:
        super().__init__()
        self.name = name
        self._spill = spill
        self._start = spill.size
        self._abandoned = abandoned

    def write(self, block: Any) -> int:
        if self._abandoned.is_set():
            raise DeadlinePassed
        self.check_expected_size(self._spill.size - self._start + self.tell() + len(block))
        written = super().write(block)
        if self.tell() >= _BLOCK_BYTES:
            self._move_to_spill()
        return written

    def check_expected_size(self, size: int | None) -> None:
        """Refuse the source if a file of this size, where it is known, takes it over the limit."""
        check_size(self.name, self._start + (size or 0), MAX_SOURCE_BYTES, "bytes")

    def finish(self) -> IO[bytes]:
        """Return all that has come, as a file to read."""
        self._move_to_spill()
        return spilled_file(self._spill, self._start)

    def _move_to_spill(self) -> None:
        self._spill.append(self.getvalue())
        self.seek(0)
        self.truncate()


def fetch(
    url: str, seconds: float, is_table: Callable[[str], bool], spill: Spill
) -> list[tuple[str, IO[bytes]]]:
    """Return each file's name, without secrets, and its content. A folder gives only its tables."""
    safe_url = without_secrets(url)
    try:
        return run_within(seconds, lambda abandoned: _fetch(url, is_table, spill, abandoned))
    except (InputError, ResourceError):
        raise
    except ImportError as error:
        raise InputError(f"{safe_url}: {error}") from None
    except DeadlinePassed:
        raise SourceDown(
            f"{safe_url}: cannot be fetched within {seconds:g} s.\n"
            "If it needs longer, raise timeout_seconds in its table of the config."
        ) from None
    except Exception as error:  # Each file system has errors of its own, and they quote the URL.
        diagnosis = _diagnose(error)
        error_type = SourceDown if diagnosis.is_transient else InputError
        raise error_type(
            f"{safe_url}: cannot be fetched ({diagnosis.cause}). {diagnosis.cure}"
        ) from None


def _fetch(
    url: str, is_table: Callable[[str], bool], spill: Spill, abandoned: threading.Event
) -> list[tuple[str, IO[bytes]]]:
    """Return the name and content of each file at a URL. It stops once `abandoned` is set."""
    safe_url = without_secrets(url)
    is_web = url.partition("://")[0].lower() in _WEB_SCHEMES
    if is_web:
        filesystem = fsspec.filesystem("http", **_web_options())
        path = _quoted(url)
    else:
        # fsspec chains file systems, as in "zip://sales.csv::https://host/export.zip".
        schemes = [link.partition("://")[0] for link in url.split("::")]
        chained_options = {
            scheme: _web_options() | {"encoded": False}
            for scheme in _WEB_SCHEMES
            if scheme in schemes
        }
        filesystem, path = fsspec.url_to_fs(url, **chained_options)
    paths = [path]
    if "*" in safe_url:
        paths = sorted(filesystem.glob(path))
    elif not is_web and filesystem.isdir(path):
        paths = sorted(filter(is_table, filesystem.find(path)))
    if not paths:
        raise FileNotFoundError
    check_size(safe_url, len(paths), MAX_FILES, "files")

    files = []
    for file_path in paths:
        name = safe_url if file_path == path else without_secrets(file_path)
        download = _Download(name, spill, abandoned)
        if is_web:
            progress = fsspec.Callback()
            progress.set_size = download.check_expected_size
            filesystem.get_file(_quoted(file_path), download, callback=progress)
        else:
            with filesystem.open(file_path) as stream:
                download.check_expected_size(getattr(stream, "size", None))
                while block := stream.read(_BLOCK_BYTES):
                    download.write(block)
        files.append((download.name, download.finish()))
    return files


def _quoted(url: str) -> str:
    """Quote only spaces and non-ASCII letters, since a signature covers the rest as written."""
    return re.sub(
        r"(?<=[^:/])/.*", lambda path: quote(path[0], safe=string.punctuation), url, count=1
    )


def _web_options() -> dict[str, Any]:
    """Return the options of fsspec's HTTP file system.

    Its defaults ignore proxies, quote a path anew, and end any download after 300 s.
    """
    timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=STALL_SECONDS)
    session = {"trust_env": True, "timeout": timeout, "requote_redirect_url": False}
    return {"client_kwargs": session, "encoded": True, "skip_instance_cache": True}


def _diagnose(error: BaseException) -> _Diagnosis:
    """Explain a file system's error. No answer, and a server's own fault, count as transient."""
    if isinstance(error, FileNotFoundError) and error.__cause__:
        error = error.__cause__
    if isinstance(error, aiohttp.TooManyRedirects):
        return _Diagnosis("it redirects without end", _CHECK_ACCESS)
    status = getattr(error, "status", None)
    if isinstance(status, int):
        return _diagnose_status(status, from_proxy=isinstance(error, aiohttp.ClientHttpProxyError))
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "If your company signs its own, name its certificates in SSL_CERT_FILE."
        return _Diagnosis("its certificate is not trusted", cure)
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return _Diagnosis("the proxy does not answer", _CHECK_PROXY, is_transient=True)
    if isinstance(error, TimeoutError):
        return _Diagnosis("the server has stopped answering", _TRY_LATER, is_transient=True)
    if isinstance(error, aiohttp.ClientPayloadError | aiohttp.ServerDisconnectedError):
        return _Diagnosis("the download broke off", _TRY_LATER, is_transient=True)
    if isinstance(error, aiohttp.ClientConnectorError):
        cure = "Check the URL and the network."
        return _Diagnosis("no connection to the server", cure, is_transient=True)
    if isinstance(error, FileNotFoundError):
        return _Diagnosis("no such file", _CHECK_URL)
    is_transient = not isinstance(error, PermissionError | ValueError)
    return _Diagnosis(type(error).__name__, _CHECK_ACCESS, is_transient)


def _diagnose_status(status: int, *, from_proxy: bool) -> _Diagnosis:
    """Explain an HTTP status."""
    cause = f"HTTP {status}"
    if status in list(HTTPStatus):
        cause += f" {HTTPStatus(status).phrase}"
    is_transient = status >= 500 or status in _TRANSIENT_CLIENT_STATUSES
    if from_proxy or status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return _Diagnosis(f"the proxy says {cause}", _CHECK_PROXY, is_transient)
    if is_transient:
        return _Diagnosis(cause, _TRY_LATER, is_transient=True)
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return _Diagnosis(cause, "Check its password or token, which may have expired.")
    return _Diagnosis(cause, _CHECK_URL)
