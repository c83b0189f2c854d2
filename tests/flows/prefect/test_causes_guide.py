"""The guide to causes, on a simulated railway that a loopback server gives as Digitraffic would."""

import gzip
import json
import re
import shlex
from datetime import date, timedelta
from functools import partial

from tests.conftest import ROOT
from tests.railways.digitraffic import CODED_FROM_S, simulated_day
from tests.railways.layouts import VALLEY

GUIDE = (ROOT / "docs/guides/causes.md").read_text("utf-8").partition("## Your own export")[0]
DAYS = [date.today() - timedelta(back) for back in range(8, 0, -1)]


def as_digitraffic(body, request):
    if "gzip" in request.headers["Accept-Encoding"] and request.headers["Digitraffic-User"]:
        request.answer(200, body, {"Content-Encoding": "gzip"})
    else:
        request.answer(406)


def switch_on(home, server):
    """Uncomment the entry that `init` wrote, and add what the guide adds to it."""
    entry = re.search(r"(?s)```toml\n(.*?)```", GUIDE)[1]
    written = re.search(r"# \[sources.finland\]\n(# .*\n)+", home.settings.read_text("utf-8"))[0]
    assert entry.startswith(written.replace("# ", ""))
    entry = re.sub(
        r'backfill = ".*"', f'backfill = "{DAYS[0]}..{DAYS[-1]}"\nrequests_per_minute = 6000', entry
    )
    home.settings.write_text(re.sub(r"https://[^/]+", server.url, entry), encoding="utf-8")


def test_the_guide_leads_from_init_to_blame_against_recorded_causes(
    prefect, server, home, knockon, knockon_process, query
):
    for seed, day in enumerate(DAYS):
        body = gzip.compress(json.dumps(simulated_day(VALLEY, day, seed)).encode(), 1)
        server.replies[f"/api/v1/trains/{day}"] = partial(as_digitraffic, body)

    for command in re.findall(r'(?m)^\$ knockon --home finland ((?:"[^"]*"|[^"\n])*)', GUIDE):
        words = shlex.split(command) + ["--format", "json"] * command.startswith("sql")
        done = (knockon_process if words == ["run"] else knockon)(*words)
        assert done.returncode == 0, done.stdout + done.stderr
        if words == ["init"]:
            switch_on(home, server)
        elif words == ["check"]:
            assert "finland (url): ok" in done.stdout

    shares = {(row["recorded_cause"], row["recorded_kind"]): row["blamed_share"] for row in done.json()}
    assert shares["knock-on", "crossing"] > 0.7 and shares["incident", None] < 0.25
    assert ("unmapped", None) not in shares
    [(kind, threshold_s)] = query(
        """select arg_max(inferred_kind, cases), max(coded_from_s) from validation.causes
        where code = 'L201'"""
    )
    assert kind == "crossing" and CODED_FROM_S <= threshold_s < 1.5 * CODED_FROM_S
    page = home.report.read_text("utf-8")
    assert "Where another train is the recorded cause, knockon blamed one in" in page
    assert "Fintraffic, digitraffic.fi, CC BY 4.0" in page
