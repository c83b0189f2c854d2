"""Following the live feeds into raw/. The warehouse is not touched, so a night can run meanwhile."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime

from knockon._flows.console import tell
from knockon._flows.demo import home as demo_home
from knockon._flows.errors import UsageError
from knockon._flows.feeds import client
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import ns_polls, snapshots
from knockon._ingest.fetch.http import LONGEST_WAIT_S, BannedError, NotPublishedError, TransientError, public
from knockon._ingest.fetch.snapshots import Poll
from knockon._warehouse.home import Home
from knockon._warehouse.lock import lock_or_refuse

LONGEST_PAUSE_S = 3600  # A server that asks for a longer pause is tried again after this long.
BAN_PAUSE_S = 1800  # Another client of the Czech train map pauses for 10 to 60 minutes after a 403.
# How long a stop waits for a request that is under way.
GRACE_S = 3


class Collector(threading.Thread):
    """One source's poller. It keeps going when the feed fails, and reports each failure once."""

    def __init__(self, home: Home, name: str, source: Source, stop: threading.Event, once: bool) -> None:
        super().__init__(name=name, daemon=True)
        self.source, self.stop, self.once = source, stop, once
        self.folder = snapshots.folder_of(home, name)
        self.polls = client.polls(source)
        self.follow_ups = ns_polls.FollowUps(client.journeys_base(source))
        self.client = client.client_for(source, str(source.realtime_url or source.url))
        self.kept = 0
        self.faults: dict[str, str] = {}
        """Address -> why it fails at present."""
        self.crash: Exception | None = None

    def run(self) -> None:
        try:
            self._poll() if self.polls else self._listen()
        except Exception as error:
            self.crash = error
            self.stop.set()

    def _poll(self) -> None:
        outages = 0
        while not self.stop.is_set():
            started, asked_s = time.monotonic(), self._round()
            if self.once:
                return
            is_down = all(poll.url in self.faults for poll in self.polls)
            outages = outages + 1 if is_down else 0
            self.stop.wait(max(asked_s, started + self._period_s(outages) - time.monotonic()))

    def _period_s(self, outages: int) -> float:
        """Up to eight times as long while the feed is down."""
        usual = self.source.interval_s
        return max(usual, min(usual * 2 ** min(outages // 2, 3), LONGEST_WAIT_S))

    def _round(self) -> float:
        """Ask every address once. If the server asks for a pause, stop and return its length."""
        for poll in self.polls:
            if self.stop.is_set():
                return 0
            if (asked_s := self._fetch(poll, poll.url)) and not self.once:
                return asked_s
            if poll.name.startswith("departures") and poll.url not in self.faults:
                self.follow_ups.note(poll.last)
        for train, poll in self.follow_ups.due():
            if self.stop.is_set():
                return 0
            if asked_s := self._fetch(poll, "journeys"):
                return asked_s
            self.follow_ups.settle(train, has_failed="journeys" in self.faults)
        return 0

    def _fetch(self, poll: Poll, subject: str) -> float:
        def attempt() -> None:
            self.kept += bool(poll.fetch(self.client, self.folder))

        try:
            self.client.with_retries(attempt) if self.once else attempt()
        except BannedError as error:
            self._note(subject, str(error), f"pausing for {BAN_PAUSE_S // 60} minutes before each new try")
            return BAN_PAUSE_S
        except (IngestError, OSError) as error:
            is_unknown_train = isinstance(error, NotPublishedError) and poll.name.startswith("journey")
            self._note(subject, None if is_unknown_train else str(error).partition(". Without a network")[0])
            return min(error.retry_after_s, LONGEST_PAUSE_S) if isinstance(error, TransientError) else 0
        self._note(subject, None)
        return 0

    def _listen(self) -> None:
        from knockon._ingest.fetch import stream

        url, source = str(self.source.realtime_url), self.source
        for content in stream.listen(url, source.kinds, source.interval_s, source.timeout_s, self.stop):
            try:
                if content:
                    snapshots.save(self.folder, "messages.csv", content)
                    self.kept += 1
                if content or not self.stop.is_set():
                    self._note(url, None if content else f"nothing arrives from {public(url)}")
            except OSError as error:
                self._note(url, str(error))
            if self.once:
                return

    def _note(self, subject: str, fault: str | None, plan: str = "trying on") -> None:
        before = self.faults.pop(subject, None)
        if fault:
            self.faults[subject] = fault
        if fault != before:
            news = (fault if self.once else f"{fault}; {plan}") if fault else "the feed answers again"
            tell(f"{datetime.now():%Y-%m-%d %H:%M:%S} {self.name}: {news}")


def follow_feeds(
    home: Home, sources: dict[str, Source], once: bool, duration_s: float | None
) -> list[Collector]:
    """Until a signal, the end of the duration, or with `once` one round."""
    stop = threading.Event()
    try:
        collectors = [Collector(home, name, source, stop, once) for name, source in sources.items()]
    except IngestError as error:
        raise UsageError(str(error)) from None
    demo_home.set_aside(home)
    with ExitStack() as locks, _stopped_by_signals(stop):
        for collector in collectors:  # A second collector would double the requests.
            refusal = f"another `knockon collect` is already following {collector.name}"
            locks.enter_context(lock_or_refuse(collector.folder / ".lock", refusal))
        if not once:
            tell(f"Collecting {', '.join(sources)} into {home.raw}. Ctrl-C stops.")
        ends = time.monotonic() + (duration_s or float("inf"))
        for collector in collectors:
            collector.start()
        while not stop.is_set() and time.monotonic() < ends and any(each.is_alive() for each in collectors):
            time.sleep(0.05)
        stop.set()
        for collector in collectors:
            collector.join(GRACE_S)
    for collector in collectors:
        if collector.crash:
            raise collector.crash
    return collectors


@contextmanager
def _stopped_by_signals(stop: threading.Event) -> Iterator[None]:
    before = {}
    with suppress(ValueError):  # Only the main thread may handle signals.
        before = {
            number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)
        }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
