"""A proxy, in the form that pip and uv take."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Sequence
from urllib.parse import quote, urlsplit


@dataclass(frozen=True)
class Proxy:
    host: str
    port: int
    user: str
    password: str = field(repr=False)
    excluded: Sequence[str] = ()  # the beginnings of addresses, as QGIS keeps them

    def variables(self) -> dict[str, str]:
        """Return it as environment variables: other users could read a command line."""
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}@" if self.user else ""
        host = urlsplit(self.host).hostname if "//" in self.host else self.host
        host = f"[{host}]" if host and ":" in host and "[" not in host else host
        address = f"http://{login}{host}" + (f":{self.port}" if self.port else "")
        direct = [urlsplit(one.strip() if "//" in one else f"//{one.strip()}").hostname for one in self.excluded]
        direct.append(os.environ.get("no_proxy") or os.environ.get("NO_PROXY"))
        values = {"HTTP_PROXY": address, "HTTPS_PROXY": address, "NO_PROXY": ",".join(filter(None, direct))}
        # The lower-case ones win where both exist; Windows knows only one of each.
        return values if os.name == "nt" else {**values, **{name.lower(): value for name, value in values.items()}}

    def hidden_in(self, text: str) -> str:
        """Return the text without the password, which an error may quote as part of the address."""
        for form in (quote(self.password, safe=""), self.password) if self.password else ():
            text = text.replace(f":{form}@", ":****@")
        return text
