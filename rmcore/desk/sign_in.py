"""Who may see the dashboard when it serves a team."""

import ipaddress
import math
import re
import time
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from rmcore.errors import InputError
from rmcore.store.workspace import SECRETS, home

AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
ORIGIN = re.compile(r"https?://[^/?#\s]+")
SECONDS_IN_HOUR = 3600
HOURS = 12  # A working day. After it, the provider is asked again, and refuses those who have left.


def secrets() -> dict[str, Any]:
    """The workspace's sign-in settings, or nothing. A faulty file stops the server."""
    path = home() / SECRETS
    if not path.exists():
        return {}
    try:
        found = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from error
    auth, access = (found.get(name) for name in ("auth", "access"))
    if missing := [key for key in AUTH_KEYS if not isinstance(auth, dict) or not auth.get(key)]:
        raise InputError(f"{path} lacks {', '.join(missing)} under [auth].")
    allow = access.get("allow") if isinstance(access, dict) else None
    if not allow or not isinstance(allow, list) or not all("@" in str(item) for item in allow):
        raise InputError(f'{path} needs a list such as allow = ["@example.com"] under [access].')
    hours = found["access"].get("hours", HOURS)
    if type(hours) not in (int, float) or not 0 < hours < math.inf:
        raise InputError(f"{path} has hours = {hours!r} under [access]. Give a number above 0.")
    return found


def guarded(host: str, *, behind_proxy: bool) -> bool:
    """Whether something asks visitors who they are. If nothing does, only loopback is served."""
    if secrets() or behind_proxy:
        return True
    if not _is_loopback(host):
        raise InputError(
            f"Serving on {host!r} would show your data to anyone who can reach this computer. Set "
            f"up sign-in in {home() / SECRETS}, or pass --behind-proxy if a proxy guards it."
        )
    return False


def public_origin(url: str | None) -> str | None:
    """Where visitors' browsers see the dashboard: at `url`, or else where sign-in returns to."""
    origin = ORIGIN.match(url or str(secrets().get("auth", {}).get("redirect_uri")))
    if url and not origin:
        raise InputError(f"{url!r} is no address such as https://desk.example.com.")
    return origin[0] if origin else None


def expired(user: Mapping[str, Any], access: Mapping[str, Any]) -> bool:
    """By when the provider vouched for the user. Its own `exp` is often only minutes later."""
    issued = user.get("iat")
    lasts = access.get("hours", HOURS) * SECONDS_IN_HOUR
    return not isinstance(issued, int | float) or time.time() > issued + lasts


def allowed(user: Mapping[str, Any], allow: Iterable[str]) -> bool:
    """Whether a signed-in user's e-mail address, or its "@domain", is on the list."""
    email = str(user.get("email") or "").lower()
    if "@" not in email or str(user.get("email_verified")).lower() == "false":
        return False
    return bool({email, "@" + email.rpartition("@")[2]} & {item.strip().lower() for item in allow})


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
