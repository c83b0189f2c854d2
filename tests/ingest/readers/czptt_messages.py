"""CZPTT messages written for tests."""

from datetime import date, timedelta

STOP = ["0001"]


def location(code, arrival=None, departure=None, activities=STOP, number=6040, country="CZ", **parameters):
    """A time is `HH:MM`, `HH:MM:SS`, or either with its day offset, as in `00:10/1`."""
    timings = ""
    for qualifier, time in (("ALA", arrival), ("ALD", departure)):
        if time:
            clock, _, offset = time.partition("/")
            timings += (
                f'<Timing TimingQualifierCode="{qualifier}"><Time>{(clock + ":00")[:8]}.0000000+01:00</Time>'
                f"<Offset>{offset or 0}</Offset></Timing>"
            )
    return (
        f"<CZPTTLocation><Location>{place(code, country)}"
        f"<PrimaryLocationName>Ves {code} hl. n.</PrimaryLocationName>"
        '<LocationSubsidiaryCode LocationSubsidiaryTypeCode="1">2a</LocationSubsidiaryCode></Location>'
        f"<TimingAtLocation>{timings}</TimingAtLocation><CommercialTrafficType>84</CommercialTrafficType>"
        + "".join(
            f"<TrainActivity><TrainActivityType>{one}</TrainActivityType></TrainActivity>"
            for one in activities
        )
        + f"<OperationalTrainNumber>{number}</OperationalTrainNumber>"
        + "".join(
            f"<NetworkSpecificParameter><Name>{name}</Name><Value>{value}</Value></NetworkSpecificParameter>"
            for name, value in parameters.items()
        )
        + "</CZPTTLocation>"
    )


def place(code, country="CZ"):
    return f"<CountryCodeISO>{country}</CountryCodeISO><LocationPrimaryCode>{code}</LocationPrimaryCode>"


def identifier(kind, core, tag="PlannedTransportIdentifiers"):
    return (
        f"<{tag}><ObjectType>{kind}</ObjectType><Company>0054</Company><Core>{core}</Core>"
        f"<Variant>00</Variant><TimetableYear>2026</TimetableYear></{tag}>"
    )


def calendar(start, bitmap):
    end = date.fromisoformat(start) + timedelta(len(bitmap) - 1)
    return (
        f"<PlannedCalendar><BitmapDays>{bitmap}</BitmapDays><ValidityPeriod><StartDateTime>{start}T00:00:00"
        f"</StartDateTime><EndDateTime>{end}T00:00:00</EndDateTime></ValidityPeriod></PlannedCalendar>"
    )


def route(hour=8, **others):
    return [
        location(10001, None, f"{hour:02}:00", **others),
        location(10002, f"{hour:02}:10", f"{hour:02}:11:30", **others),
        location(10003, f"{hour:02}:20", f"{hour:02}:21", **others),
        location(10004, f"{hour:02}:30", **others),
    ]


def path(
    locations, bitmap="111", start="2026-03-02", core="A", train=None, created="2025-11-10", replaces=None
):
    related = identifier("PA", replaces, "RelatedPlannedTransportIdentifiers") if replaces else ""
    return (
        f"<CZPTTCISMessage><Identifiers>{identifier('PA', core)}{identifier('TR', train or core)}"
        f"{related}</Identifiers><CZPTTCreation>{created}T12:00:00</CZPTTCreation>"
        f"<CZPTTInformation>{''.join(locations)}{calendar(start, bitmap)}</CZPTTInformation>"
        "</CZPTTCISMessage>"
    )


def cancellation(bitmap, start="2026-03-02", core="A", created="2026-02-01", section=None):
    ends = ""
    if section:
        ends = (
            f"<CZDeactivatedSection><StartLocation>{place(section[0])}</StartLocation>"
            f"<EndLocation>{place(section[1])}</EndLocation></CZDeactivatedSection>"
        )
    return (
        f"<CZCanceledPTTMessage>{identifier('PA', core)}"
        f"<CZPTTCancelation>{created}T12:00:00</CZPTTCancelation>"
        f"{ends}{calendar(start, bitmap)}</CZCanceledPTTMessage>"
    )
