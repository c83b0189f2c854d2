"""Telling a webhook that a flow failed, or that a source has gone stale."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime
from urllib.parse import urlsplit

import requests

from knockon._flows.console import warn
from knockon._flows.errors import UsageError
from knockon._flows.settings.schema import Alerts, Settings
from knockon._flows.settings.toml import checked, read_toml
from knockon._flows.status.freshness import freshness
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

TIMEOUT_S = 15


def report_failure(home: Home, flow: str, message: str) -> None:
    """Only `[alerts]` is read, so that a mistake elsewhere in the settings is reported too."""
    alerts = Alerts()
    with suppress(UsageError):
        alerts = checked(Alerts, read_toml(home.settings).get("alerts", {}), str(home.settings))
    _send(home, alerts, flow, "failed", message)


def warn_if_stale(home: Home, settings: Settings) -> None:
    """A feed that stops publishing fails no pull. Only the sources of the settings are watched."""
    if not home.warehouse.exists():
        return
    with published(home) as db:
        found = [freshness(db, name, settings, date.today()) for name in settings.sources]
    stale = [f"source {each.source} is stale: {each}" for each in found if each.is_stale]
    for message in stale:
        warn(message)
    if stale and settings.alerts.when_stale:
        _send(home, settings.alerts, "nightly", "stale", "; ".join(stale))


def _send(home: Home, alerts: Alerts, flow: str, status: str, message: str) -> None:
    """A webhook that is down must not hide the failure itself. Its address may be a key, and is not shown."""
    if not (url := os.environ.get("KNOCKON_WEBHOOK") or alerts.webhook):
        return
    content = {
        "text": f"knockon {flow} in {home.path}: {status}. {message}",
        "flow": flow,
        "status": status,
        "message": message,
        "home": str(home.path),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    try:
        response = requests.post(url, json=content, timeout=TIMEOUT_S, allow_redirects=False)
    except (requests.RequestException, ValueError) as error:
        warn(f"the webhook could not be reached ({type(error).__name__})")
    else:
        if response.status_code >= 300:
            warn(f"the webhook at {urlsplit(url).hostname} answered {response.status_code}")
