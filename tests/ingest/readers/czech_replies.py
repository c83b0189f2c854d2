"""Replies of the Czech live feeds, written for tests after their descriptions."""

import json


def vehicle(number, stop, planned, delays, state="on_track", sequence=2, mode=2, **position):
    """`planned` is the stop's arrival and departure as ISO times; `delays` their delays in seconds."""
    last_stop = {"id": stop, "sequence": sequence, "arrival_time": planned[0], "departure_time": planned[-1]}
    position = {
        "delay": {"actual": 999, "last_stop_arrival": delays[0], "last_stop_departure": delays[1]},
        "is_canceled": False,
        "last_stop": last_stop,
        "next_stop": {"id": "U9Z301", "sequence": sequence + 1, "arrival_time": planned[-1]},
        "origin_timestamp": planned[-1],
        "state_position": state,
    } | position
    trip = {
        "cis": {"line_id": "none", "trip_number": number},
        "gtfs": {"route_type": mode, "route_short_name": "S2", "trip_short_name": f"Os {number}"},
        "start_timestamp": planned[0],
    }
    return {"type": "Feature", "properties": {"last_position": position, "trip": trip}}


def positions(*vehicles):
    return json.dumps({"features": vehicles, "type": "FeatureCollection"}).encode()


def mapped(number, point, planned, actual, delay_min, *, is_standing=False, day="20260302", **others):
    properties = {"id": f"TR/1154/--{number}/00/2026/{day}", "tt": "Os", "tn": str(number), "s": 0, "di": 0}
    properties |= {"cna": point, "cp": planned, "cr": actual, "de": delay_min, "rr": int(is_standing)}
    return {"type": "Feature", "properties": properties | others}


def train_map(sent, *trains):
    return json.dumps({"success": True, "result": trains, "md": sent}).encode()
