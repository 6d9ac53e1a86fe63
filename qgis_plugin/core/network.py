"""The network, as it is set under Settings, Options, Network."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsBlockingNetworkRequest, QgsFeedback, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery, QNetworkRequest

from ..i18n import tr
from ..installing.proxy import Proxy
from .errors import Cancelled, Failure

_KINDS = QNetworkProxy.ProxyType


class Network:
    """Made on the main thread, for use on another: those keep the settings that they first saw."""

    def __init__(self) -> None:
        manager = QgsNetworkAccessManager.instance()
        self._stated = QNetworkProxy(manager.fallbackProxy())  # with the login of an authentication configuration
        self._excluded, self._direct = list(manager.excludeList()), list(manager.noProxyList())
        self._as_the_system = manager.useSystemProxy()

    def proxy(self, feedback: Any) -> Proxy | None:
        """Return QGIS's proxy. Without one, pip and uv go by HTTPS_PROXY and the system's settings."""
        found = self._stated
        if self._as_the_system:  # which may be a script that pip cannot run
            query = QNetworkProxyQuery(QUrl("https://pypi.org/"))
            found = next(iter(QNetworkProxyFactory.systemProxyForQuery(query)), found)
        if not found.hostName():
            return None
        if found.type() not in (_KINDS.HttpProxy, _KINDS.HttpCachingProxy):
            feedback.pushInfo(tr("QGIS's proxy is not an HTTP proxy, so pip cannot use it."))
            return None
        feedback.pushInfo(tr("Using the proxy {host}.", host=f"{found.hostName()}:{found.port()}"))
        login = found if found.user() else self._stated
        return Proxy(found.hostName(), found.port(), login.user(), login.password(), self._direct + self._excluded)

    def download(self, address: str, feedback: Any) -> bytes:
        QgsNetworkAccessManager.instance().setFallbackProxyAndExcludes(self._stated, self._excluded, self._direct)
        request, stop, watch = QgsBlockingNetworkRequest(), QgsFeedback(), QTimer()
        watch.timeout.connect(lambda: stop.cancel() if feedback.isCanceled() else None)
        watch.start(100)
        status = request.get(QNetworkRequest(QUrl(address)), True, stop)
        watch.stop()
        if feedback.isCanceled():
            raise Cancelled
        if status != QgsBlockingNetworkRequest.ErrorCode.NoError:
            raise Failure(tr("A download failed: {cause}", cause=request.errorMessage()))
        return bytes(request.reply().content())
