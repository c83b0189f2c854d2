"""The changes to the timetable that the replay suggests."""

from knockon._warehouse.schema import Table

SUGGESTIONS = Table(
    "results.suggestions",
    "One small change to the timetable, chosen on some days and judged alone on others. Modelled.",
    """
    rank               INTEGER  1 for the change that gained most on the days that chose it.
    suggestion         VARCHAR  The change in words.
    change             VARCHAR  shift or platform.
    station            VARCHAR  Where the platform changes, or where the line to shift meets most knock-on.
    line               VARCHAR  The line whose trains all change.
    direction          VARCHAR  Their direction.
    minutes            INTEGER  The shift, negative for earlier; empty for a platform change.
    from_platform      VARCHAR  The platform planned now; empty for a shift.
    to_platform        VARCHAR  The platform to use instead; empty for a shift.
    trains             DOUBLE   Trains changed per day.
    chosen_gain_min    DOUBLE   Arrival delay saved per day on the days that chose it, which flatter it.
    gain_min           DOUBLE   Arrival delay saved per day on the other days. Go by this one.
    gain_low_min       DOUBLE   Lower end of its 95% interval over days.
    gain_high_min      DOUBLE   Upper end of its interval.
    knock_on_gain_min  DOUBLE   Knock-on saved per day on the other days.
    chosen_days        INTEGER  Days on which it was chosen.
    judged_days        INTEGER  Other days, on which it was judged.
    basis              VARCHAR  Always "modelled, not validated": the change has never been run.
    whatif             VARCHAR  The change as the text of a what-if file.
    held               BOOLEAN  Its interval on the other days lies above zero. Act only on these.
    """,
    family="whatif",
)
