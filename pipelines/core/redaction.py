"""Take the credentials out of a URL before it reaches a message or a stored file."""

import re

_HOST_AND_PORT = r"(?:\[[^\]]*\]|[^/?#:@]*)(?::\d*)?(?:[/?#]|::|$)"
# Whatever is not a host and port begins a password, which may hold a raw "/", "?" or "#".
_USER_AND_PASSWORD = rf"(?<=://)(?:[^/?#]*@)?(?:(?!{_HOST_AND_PORT})[^@]*@)?"


def without_secrets(path: str) -> str:
    """Return a URL without its user, password, query and fragment. A local path is unchanged."""
    if "://" not in path:
        return path
    path = re.sub(_USER_AND_PASSWORD, "", path)
    is_http = re.search("(?i)https?://", path)
    return re.split(r"[?#]" if is_http else r"\?", path)[0]
