"""Listening to the ZeroMQ stream on which InfoPlus messages are published."""

import csv
import io
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import zmq

from knockon._ingest.files import limits

# Prefixes, so that any version of an interface matches.
TOPIC = "/RIG/InfoPlus{kind}Interface"
HELD_BYTES = 32 * limits.MB  # A snapshot is saved early when it reaches this size.
QUEUED_MESSAGES = 100_000  # ZeroMQ drops messages beyond this; its default is only 1,000.


def listen(
    url: str, kinds: Sequence[str], every_s: float, silence_s: float, stop: threading.Event
) -> Iterator[bytes]:
    """What arrived in each period, in the CSV form of the daily archives; the last when told to stop.

    ZeroMQ reconnects by itself, but does not notice a peer that vanished. So reconnect after a silence.
    """
    with zmq.Context() as context:
        while not stop.is_set():
            with context.socket(zmq.SUB) as socket:
                socket.setsockopt(zmq.LINGER, 0)
                socket.setsockopt(zmq.MAXMSGSIZE, limits.LINE_BYTES)
                socket.setsockopt(zmq.RCVHWM, QUEUED_MESSAGES)
                for kind in kinds:
                    socket.subscribe(TOPIC.format(kind=kind))
                socket.connect(url)
                heard = time.monotonic()
                while not stop.is_set() and time.monotonic() - heard < silence_s:
                    if content := _period(socket, every_s, stop):
                        heard = time.monotonic()
                    yield content


def _period(socket: zmq.Socket, length_s: float, stop: threading.Event) -> bytes:
    text, ends = io.StringIO(), time.monotonic() + length_s
    rows = csv.writer(text, lineterminator="\n")
    while not stop.is_set() and time.monotonic() < ends and text.tell() < HELD_BYTES:
        if socket.poll(100):
            topic, *frames = socket.recv_multipart()
            rows.writerow(
                [datetime.now(UTC).isoformat(), _text(b"".join(frames)), topic.decode(errors="replace")]
            )
    return text.getvalue().encode()


def _text(frame: bytes) -> str:
    """A frame that is not sound gzip is kept too, and is rejected when it is loaded."""
    try:
        frame = zlib.decompressobj(wbits=31).decompress(frame, limits.LINE_BYTES // 8)
    except zlib.error:
        frame = frame[: limits.LINE_BYTES // 8]
    return frame.decode(errors="replace")
