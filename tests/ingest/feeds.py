"""Messages and feeds written for tests, after the publishers' descriptions."""

import csv
import io
import json
import lzma
import zipfile
from datetime import datetime, timedelta

from google.transit import gtfs_realtime_pb2 as realtime

from knockon._ingest.readers.gtfs.updates import OVAPI_STOP, OVAPI_TRIP


def at(text):
    return datetime.fromisoformat(text)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(files, made=(1980, 1, 1)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name, (*made, 0, 0, 0)), content)
    return buffer.getvalue()


def infoplus(kind, planned, delay_s, sent, *, station="UT", day="2026-03-02", status=0, change=0, version=4):
    """A DVS or DAS message about train 2835. Times are UTC."""
    word, train = ("Vertrek", "Trein") if kind == "DVS" else ("Aankomst", "TreinAankomst")
    actual = at(planned) + timedelta(seconds=delay_s)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<m:PutReisInformatieBoodschapIn xmlns:m="urn:messages" xmlns="urn:data:{version}">
<ReisInformatieProduct{kind} TimeStamp="{sent}Z"><Dynamische{word}Staat>
<RitId>2835</RitId><RitDatum>{day}</RitDatum>
<RitStation><StationCode>{station}</StationCode><LangeNaam>Name of {station}</LangeNaam></RitStation>
<{train}><TreinNummer>2835</TreinNummer><TreinSoort Code="IC">Intercity</TreinSoort>
<TreinStatus>{status}</TreinStatus>
<{word}Tijd InfoStatus="Gepland">{planned}Z</{word}Tijd>
<{word}Tijd InfoStatus="Actueel">{actual.isoformat()}.000Z</{word}Tijd>
<Trein{word}Spoor InfoStatus="Gepland"><SpoorNummer>4</SpoorNummer><SpoorFase>a</SpoorFase></Trein{word}Spoor>
<TreinVleugel><StopStations InfoStatus="Actueel"/></TreinVleugel>
<Wijziging><WijzigingType>{change}</WijzigingType></Wijziging>
</{train}></Dynamische{word}Staat></ReisInformatieProduct{kind}></m:PutReisInformatieBoodschapIn>"""


def daily_archive(cells, before=("2026-03-02 08:00:00",)):
    text = io.StringIO()
    csv.writer(text).writerows([*before, cell, "id"] for cell in cells)
    return lzma.compress(text.getvalue().encode(), preset=0)


def board(planned, actual=None, key="departures", **fields):
    entry = {"plannedDateTime": planned, "product": {"number": "2835", "type": "TRAIN"}} | fields
    return json.dumps({"payload": {key: [entry | ({"actualDateTime": actual} if actual else {})]}})


def journey(planned, actual):
    event = {"plannedTime": planned, "actualTime": actual, "product": {"number": "2835"}}
    return json.dumps({"payload": {"stops": [{"id": "UT_0", "departures": [event]}]}})


DAY_TRIP = ["A 08:00", "B 08:10 08:12", "C 08:20 08:21", "D 08:30"]


def gtfs_tables(stops=DAY_TRIP, days=("20260302",), trip="t1", **tables):
    """Train 2835 with calls written as "stop arrival departure", and a bus. There is no calendar.txt."""
    calls = [[*call.split(), call.split()[-1]][:3] for call in stops]
    rows = [f"{trip},{a}:00,{d}:00,{stop},{n}" for n, (stop, a, d) in enumerate(calls, 1)]
    texts = {
        "agency": "agency_name,agency_timezone\nRail,Europe/Amsterdam",
        "routes": "route_id,route_short_name,route_type\nr,IC,2\nb,5,3",
        "trips": f"route_id,service_id,trip_id,trip_short_name\nr,s,{trip},2835\nb,s,bus,",
        "stops": "stop_id,stop_name\n" + "\n".join(f"{stop},Stop {stop}" for stop in "ABCDX"),
        "stop_times": "\n".join(
            ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *rows, "bus,9:00:00,9:00:00,A,1"]
        ),
        "calendar_dates": "service_id,date,exception_type\n" + "\n".join(f"s,{day},1" for day in days),
    }
    return {f"{name}.txt": text + "\n" for name, text in (texts | tables).items() if text}


def gtfs(*words, **options):
    return zipped(gtfs_tables(*words, **options))


def snapshot(taken, *stops, number=None, **trip):
    """One trip's update. A stop is the fields of a StopTimeUpdate, and perhaps `ovapi`."""
    message = realtime.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": seconds(taken)})
    fields = {"trip_id": "t1", "start_date": "20260302"} | trip
    update = message.entity.add(id="1", trip_update={"trip": fields}).trip_update
    if number:
        update.trip.Extensions[OVAPI_TRIP].trip_short_name = number
    for stop in stops:
        added = update.stop_time_update.add(**{key: value for key, value in stop.items() if key != "ovapi"})
        for key, value in stop.get("ovapi", {}).items():
            setattr(added.Extensions[OVAPI_STOP], key, value)
    return message.SerializeToString()


def late(stop_id, delay_s):
    return {"stop_id": stop_id, "arrival": {"delay": delay_s}, "departure": {"delay": delay_s}}


def seconds(text):
    return int(at(text).timestamp())
