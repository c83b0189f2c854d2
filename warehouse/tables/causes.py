"""Inferred causes against recorded ones."""

from knockon._warehouse.schema import Table

CAUSES = Table(
    "validation.causes",
    "The losses of time with one recorded code and one inferred cause, on a refresh's days that have codes.",
    """
    scope           VARCHAR  all, or the stations to which the refresh was limited.
    code            VARCHAR  The feed's own code; empty where it gave none.
    recorded_cause  VARCHAR  The cause that the settings map the code to, or unmapped, or no code.
    recorded_kind   VARCHAR  For recorded knock-on, its kind, where the code tells it.
    inferred_cause  VARCHAR  knock-on, or no train blamed.
    inferred_kind   VARCHAR  For inferred knock-on, the kind that is blamed for most of the loss.
    cases           INTEGER  Losses of time.
    lost_min        DOUBLE   The delay that the trains gained in them.
    knock_on_min    DOUBLE   The part of it that is blamed on other trains, weighted by confidence.
    coded_from_s    DOUBLE   A loss without a code is counted from this size on.
    """,
)
