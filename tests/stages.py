"""The stages of a refresh for tests: in memory, and each at most once per study."""

from dataclasses import fields
from functools import wraps

from knockon._flows.refresh import stages
from knockon._flows.refresh.runner import Runner
from knockon._models import registry
from knockon._models.study import Study


def _once_per_study(stage):
    done = {}

    @wraps(stage)
    def remembered(study):
        if id(study) not in done:
            done[id(study)] = study, stage(study)  # Keeping the study keeps its id from being used again.
        return done[id(study)][1]

    return remembered


@_once_per_study
def plain(study):
    """A study without the results of any stage. A test may have replaced its calls, rules or hours."""
    return Study.of(
        **{field.name: getattr(study, field.name) for field in fields(Study) if field.name != "railway"}
    )


@_once_per_study
def with_laws(study):
    return stages.with_laws(plain(study), Runner(study.calls))


@_once_per_study
def blamed(study):
    return stages.with_blame(plain(study), Runner(study.calls))


@_once_per_study
def predicted(study):
    return stages.with_prediction(blamed(study), Runner(study.calls))


def family(name):
    """`run(study, options)`, which solves and scores that family after the stages that it needs."""
    stage = {"calls": plain, "laws": with_laws, "blame": blamed, "prediction": predicted}[
        registry.FAMILIES[name]
    ]
    return lambda study, options: stages.run_family(name, stage(study), options, Runner(study.calls))
