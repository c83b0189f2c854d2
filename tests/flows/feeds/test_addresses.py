"""Date patterns in addresses, and the archives that `knockon init` names."""

import re
import tomllib
from datetime import date, timedelta

import pytest
from pydantic import ValidationError

from knockon._flows.feeds.pull import fill
from knockon._flows.settings.sources import Source
from tests.flows.test_check import configure, table

YESTERDAY = date.today() - timedelta(1)


def test_init_writes_ready_archives_that_are_switched_off(knockon, home):
    knockon("init")
    text = home.settings.read_text("utf-8")
    assert list(tomllib.loads(text)["sources"]) == ["rdt"]
    entries = tomllib.loads(re.sub(r"(?m)^# ", "", text))["sources"]
    for name, period, ending in [
        ("finland", "2026-03-09", "/api/v1/trains/2026-03-09"),
        ("belgium", "2026-03", "/Data_raw_punctuality_202603.csv#2026-03"),
        ("switzerland", "2026-03-09", "/2026-03-09_istdaten.csv"),
        ("germany", "2026-03", "/data-2026-03.parquet"),
    ]:
        source = Source(**entries[name])
        assert source.read_options.query and fill(source.url, period).endswith(ending)
    infoplus = fill(entries["infoplus"]["url"], "2026-03-09", "DVS")
    assert infoplus.endswith("/AMS-Aurora-archive/2026-03/DVS_2026-03-09.csv.xz")


@pytest.mark.parametrize("pattern", ["{yyyymm}", "{month:%Y%m}", "{MM}", "{YYYY}/{DD}"])
def test_a_pattern_that_names_no_period_is_refused(pattern):
    with pytest.raises(ValidationError, match="date pattern"):
        Source(url=f"http://127.0.0.1/{pattern}.csv")


def test_a_month_is_pulled_by_its_pattern(server, pull):
    server.replies["/25/p_202510.csv"] = table(1)
    [file] = pull(["2025-10"], url=server.url + "/{YY}/p_{YYYYMM}.csv")
    assert file.path.name == "p_202510.csv"


def test_days_that_were_pulled_by_a_pattern_are_known_the_next_night(server, sync):
    days = [YESTERDAY - timedelta(back) for back in (3, 2, 1)]
    server.replies = {f"/{day:%Y/%d.%m}.csv": table(1 + day.day) for day in days}
    settings = {"url": server.url + "/{YYYY}/{DD.MM}.csv", "backfill": f"{days[0]}..{days[1]}"}
    assert sync(**settings) == []
    server.requests.clear()
    assert sync(**settings) == []
    assert [request.path for request in server.requests] == [
        f"/{day:%Y/%d.%m}.csv" for day in (days[2], YESTERDAY)
    ]


def test_check_says_when_an_archive_has_no_recent_days(server, home, knockon, waits):
    old = date.today() - timedelta(365)
    server.replies[f"/{old:%Y%m%d}.csv"] = table(1)
    ended = {"url": "/{YYYYMMDD}.csv"}
    configure(
        home, server, ended=ended, past=ended | {"backfill": f"{old}..{old}"}, wrong={"url": "/x{date}"}
    )
    done = knockon("check")
    findings = re.split(r"\n(?=\w)", done.stdout)
    assert done.returncode == 1 and all("no recent days" in finding for finding in findings)
    assert [finding.split()[2] for finding in findings] == ["FAILED", "ok", "FAILED"]
    assert f"though it has {server.url}/{old:%Y%m%d}.csv" in findings[0] and "answered 404" in findings[2]
