"""Sends optional notices about runs through Apprise.

Their URLs hold secrets, and are never written to a store or a message.
"""

import logging
import threading
import time
from collections.abc import Sequence
from typing import Any

from app.core.errors import StoreError
from app.core.settings import SettingsError
from app.engine.listener import Listener
from app.engine.summary import sentence, summarise
from app.store.database import Store
from app.store.runs import Run

LONGEST_WAIT_S = 15.0


def load_services(urls: Sequence[str], origin: str = "bench.toml") -> Any:
    """Return Apprise with the services of these URLs, or raise `SettingsError` for any that it refuses.

    Nothing is sent. The first call imports Apprise's plug-ins, which on a busy PC can outlast the wait for
    a run's last notice.
    """
    if not urls:
        return None
    import apprise

    logging.getLogger("apprise").disabled = True  # it would log the addresses
    services = apprise.Apprise()
    cause = (
        "Apprise does not accept this address; compare it with the form that Apprise gives for the service"
    )
    problems = [
        (("notify", "urls", index), cause) for index, url in enumerate(urls) if not _add(services, url)
    ]
    if problems:
        raise SettingsError(origin, problems)
    return services


def _add(services: Any, url: str) -> bool:
    try:
        return bool(url and services.add(url))
    except Exception:  # its text could hold a secret
        return False


class Notifier(Listener):
    """Sends a notice when a run holds, has waited long for the operator, or ends.

    It sends from threads of its own, so that a slow or broken service cannot delay a run.
    """

    def __init__(self, urls: Sequence[str], store: Store) -> None:
        load_services(urls)
        self._urls, self._store = list(urls), store
        self._sending: list[tuple[threading.Thread, threading.Event]] = []

    def event(self, run: Run, kind: str, message: str) -> None:
        if doing := {"held": "is holding", "unanswered": "is waiting", "alert": "has an alert"}.get(kind):
            self.send(f"Metrobench: run {run.number} {doing}", message)

    def ended(self, run: Run) -> None:
        try:
            body = sentence(summarise(self._store, run))
        except StoreError:
            body = run.message
        self.send(f"Metrobench: run {run.number} {run.status}", body)

    def send(self, title: str, body: str) -> None:
        """Start sending a notice in the background, if any URL is configured."""
        if self._urls:
            delivered = threading.Event()
            thread = threading.Thread(target=self._deliver, args=(title, body, delivered), daemon=True)
            self._sending.append((thread, delivered))
            thread.start()

    def finish(self) -> int:
        """Wait up to `LONGEST_WAIT_S` for the notices to be sent, and return how many were not delivered."""
        deadline = time.monotonic() + LONGEST_WAIT_S
        for thread, _ in self._sending:
            thread.join(max(0.0, deadline - time.monotonic()))
        return sum(not delivered.is_set() for _, delivered in self._sending)

    def _deliver(self, title: str, body: str, delivered: threading.Event) -> None:
        try:
            if load_services(self._urls).notify(body, title, body_format="text"):
                delivered.set()
        except Exception:  # its text could hold a secret; `finish` counts the failure
            return
