"""Whose data the report shows."""

from collections.abc import Iterable

CREDITS = {
    "rdt": "Rijden de Treinen train archive, CC BY 4.0",
    "infoplus": "NS InfoPlus messages through NDOV Loket, CC0",
    "ns-api": "NS Reisinformatie API, under the conditions of NS",
    "czptt": "Czech national timetable (CIS JŘ), Správa železnic",
    "rtview": "JrUtil RtView, collected from Správa železnic's GRAPP",
    "gtfs": "GTFS and GTFS-Realtime feeds, under their publisher's licence",
    "calls": "records supplied as plain calls, under their owner's terms",
    "calls Fintraffic": "Fintraffic, digitraffic.fi, CC BY 4.0",
    "calls Infrabel": "Infrabel's open data, CC0",
    "calls Swiss": "opentransportdata.swiss",
    "calls Deutsche Bahn": "Deutsche Bahn, through piebro/deutsche-bahn-data, CC BY 4.0",
}


def credit(formats: Iterable[str]) -> str:
    return "; ".join(CREDITS[name] for name in formats if name in CREDITS) or "the sources that it joins"
