"""The stages of a refresh, in order. Each is a plain function of `models/`, named here with its inputs.

calls ─┬─ laws ───────────────────────────────────────── estimate, connection
       ├──────────────────────────────────────────────── station, dispatch
       └─ learn ─ attribute ─┬────────────────────────── whatif
                             └─ calibrate ─ meetings ─── hindrance, junction, network
"""

from datetime import date
from functools import partial, reduce
from typing import Any

from knockon._flows.refresh.keys import digest
from knockon._flows.refresh.runner import Runner
from knockon._models import registry
from knockon._models.delays.laws import fit_laws
from knockon._models.hindrance.attribute.attribution import attribute_batch
from knockon._models.hindrance.attribute.knock_on import BlamedStudy, KnockOn
from knockon._models.hindrance.learn.learning import Learnt, learn
from knockon._models.hindrance.predict.expected import (
    BatchMeetings,
    Planned,
    PredictedStudy,
    count_meetings,
    predict,
)
from knockon._models.hindrance.predict.regression.forecast import Calibration, calibrated
from knockon._models.hindrance.predict.regression.tally import merged
from knockon._models.inputs import Input
from knockon._models.outcome import Outcome
from knockon._models.records.batches import DayBatch, by_days
from knockon._models.study import Study, StudyWithLaws

LEARN = "learn"


def with_laws(study: Study, runner: Runner) -> StudyWithLaws:
    inputs = [runner.calls_of(study.train_days), study.hours]
    train_laws = runner.once("laws", inputs, partial(fit_laws, study.train))
    return StudyWithLaws(**vars(study), laws=fit_laws(study.calls), train_laws=train_laws)


def with_blame(study: Study, runner: Runner, learnt_before: tuple[str, Learnt] | None = None) -> BlamedStudy:
    """Learn from the training days, unless a key and what was learnt are given. Then attribute every day."""
    if learnt_before:
        key, learnt = learnt_before
    else:
        calls, run_through = study.learning, study.railway.topology.run_through
        inputs = [runner.calls_of(calls["service_date"].unique().sort())]
        learning = partial(learn, calls, run_through, study.rules, study.transfer_min)
        key, learnt = digest(inputs), runner.once(LEARN, inputs, learning)

    # The periods are batched apart, so that no test day shows in the hindrances of a training day.
    trained = study.train.height
    batches = by_days(study.calls, 0, trained) + by_days(study.calls, trained)
    found = runner.by_days(
        "attribute",
        batches,
        lambda batch: [key, batch.days, runner.calls_of(batch.days_read)],
        lambda batch: partial(attribute_batch, study.calls[batch.position], batch.is_own, learnt),
    )
    knock_on = KnockOn.of(study.calls, learnt.run_through, zip(batches, found, strict=True))
    return BlamedStudy(**vars(study), learnt=learnt, knock_on=knock_on)


def with_prediction(study: BlamedStudy, runner: Runner) -> PredictedStudy:
    """Calibrate the timetable model on the training days' meetings, and apply it to the test days'."""
    planned, trained, training = Planned.of(study), study.train.height, runner.calls_of(study.train_days)

    def meetings(batch: DayBatch) -> partial[BatchMeetings]:
        return partial(count_meetings, *planned.of_batch(batch), study.learnt)

    def calibrate() -> Calibration:
        batches = runner.spread(map(meetings, by_days(planned.timetable, 0, trained)))
        return calibrated(planned.slots, planned.seen, reduce(merged, (batch.tally for batch in batches)))

    def inputs(batch: DayBatch) -> list[object]:
        """Events and slots are numbered from the first day on, so all the days before a batch count."""
        so_far = [day for day in study.test_days if day <= batch.days_read[-1]]
        return [training, batch.days, runner.calls_of(so_far)]

    calibration = runner.once("calibrate", [training], calibrate)
    later = runner.by_days("meetings", by_days(planned.timetable, trained), inputs, meetings)
    return PredictedStudy(**vars(study), prediction=predict(planned, calibration, later))


def run_family(
    family: str, study: Study, options: Input, runner: Runner, fitted_to: date | None = None
) -> Outcome:
    """Solve a family's models and score them. What was solved on the day `fitted_to` stands, if kept."""
    model, newest = registry.nightly(family), [*study.train_days, *study.test_days][-1]
    if not hasattr(model, "solve"):
        return model.run(study, options)
    stage, cache, fitted_to = f"solve {family}", runner.cache, fitted_to or newest
    inputs = [fitted_to, runner.calls_of(study.train_days), study.hours, study.stations, study.seed, options]
    kept: tuple[date, Any] | None = cache.get(stage, inputs) if cache and fitted_to < newest else None
    last_day, solved = kept or (newest, model.solve(study, options))
    if cache and not kept and not any(note.kind == "failed" for note in solved.outcome.notes):
        cache.put(stage, inputs, (last_day, solved))
    outcome = model.run(study, options, solved)
    if last_day < newest:
        outcome.note(
            "assumed",
            f"The results are fitted to the days up to {last_day}, and stand for up to a week. The scores "
            f"run up to {newest}. `knockon refresh --full` solves the models again.",
        )
    return outcome
