"""The guide's own settings and commands, with a loopback server in place of the two feeds."""

import gzip
import re
import shlex
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from knockon._flows.feeds.due import timetable_years
from tests.conftest import ROOT
from tests.ingest.conftest import zipped
from tests.ingest.readers.czech_replies import positions, vehicle
from tests.ingest.readers.czptt_messages import cancellation, location, path
from tests.support import write_settings

GUIDE = (ROOT / "docs/guides/nymburk.md").read_text("utf-8").partition("## Without delays of your own")[0]
DAYS = [date.today() - timedelta(back) for back in range(6, 0, -1)]
FEEDER_LATE_S = [30, 70, 400, 10, 130, 50]
# Number -> line, and each call's station, arrival and departure.
TRAINS = {
    25822: (1002, [(53414, None, "08:35"), (53214, "08:57", "08:59"), (53114, "09:10", None)]),
    6036: (1031, [(53214, None, "09:04"), (54451, "09:42", None)]),
    6038: (1031, [(53214, None, "11:04"), (54451, "11:42", None)]),
    6099: (1031, [(53214, None, "09:08"), (54451, "09:46", None)]),
}


def timetable():
    return zipped(
        {
            f"{number}.xml": path(
                [location(*call, number=number, CZPassengerServiceNumber=line) for call in calls],
                *("1" * 7, str(DAYS[0]), number),
            )
            for number, (line, calls) in TRAINS.items()
        }
    )


def sightings():
    """What a collector would have seen in six days, as one reply."""
    for day, late_s in zip(DAYS, FEEDER_LATE_S, strict=True):
        for number, delay_s in ((25822, late_s), (6036, 20), (6038, 15)):
            for place, (station, arrival, departure) in enumerate(TRAINS[number][1], 1):
                planned = [
                    datetime.combine(day, time.fromisoformat(clock), ZoneInfo("Europe/Prague")).isoformat()
                    for clock in filter(None, (arrival, departure))
                ]
                delays = arrival and delay_s, departure and delay_s + 5
                ending = {} if departure else {"next_stop": None}
                yield vehicle(number, f"U{station % 997}Z301", planned, delays, sequence=place, **ending)


def test_the_guide_leads_from_nothing_to_connections_with_collected_delays(
    server, home, knockon, knockon_flow, monkeypatch
):
    monkeypatch.setenv("GOLEMIO_API_KEY", "a-key")
    server.replies["/v2/vehiclepositions"] = positions(*sightings())
    for year in timetable_years(DAYS[0] - timedelta(1), date.today()):
        folder = f"/pub/draha/celostatni/szdc/{year}/"
        server.replies |= {
            f"{folder}JR{year}.zip": timetable(),
            folder: b'<a href="2026-02/">February</a>',
            f"{folder}2026-02/": b'<a href="cancel.xml.zip">a cancellation</a>',
            f"{folder}2026-02/cancel.xml.zip": gzip.compress(
                cancellation("1" * 7, str(DAYS[0]), 6099).encode()
            ),
        }
    settings = re.search(r"(?s)```toml\n(.*?)```", GUIDE)[1]
    write_settings(home, re.sub(r"https://[^/]+", server.url, settings))

    for command in re.findall(r'(?m)^\$ knockon --home nymburk ((?:"[^"]*"|[^"\n])*)', GUIDE):
        words = shlex.split(command)
        words += {"collect": ["--once"], "sql": ["--format", "json"]}.get(words[0], [])
        done = (knockon_flow if words == ["run"] else knockon)(*words)
        assert done.returncode == 0, done.stdout + done.stderr
    [row] = done.json()
    assert (row["feeder_train"], row["connecting_train"], row["departure_time"]) == ("25822", "6036", "09:04")
    assert row["feeder_delays"] > 0 and not row["delays_assumed"]
    assert 0 < row["observed_missed_share"] <= 1 / 3
