import pytest
from pydantic import ValidationError

from knockon._models import registry

STOPS = [{"name": "A", "boarding": 1, "running_min": 5}, {"name": "B", "boarding": 1}]
TOP_LEVEL = {
    "connection": {"stop": STOPS},
    "dispatch": {
        "type": [{"name": "IC", "speed_kmh": 100}],
        "point": [{"name": "A", "length_km": 5}],
        "train": [{"name": "1", "type": "IC", "per_hour": 1, "route": {"A": 1}}],
    },
}


def simulation(kind, **keys):
    scenario = registry.scenarios(kind).Scenario
    if kind in TOP_LEVEL:
        return scenario.model_validate(TOP_LEVEL[kind] | keys)
    return scenario.model_fields["simulation"].annotation.model_validate(keys)


@pytest.mark.parametrize("kind", registry.MODELS)
def test_runs_and_replications_are_one_key(kind):
    assert simulation(kind).replications == (10 if kind in ("network", "connection") else 20)
    for key in ("runs", "replications"):
        assert simulation(kind, **{key: 3}).replications == 3
        with pytest.raises(ValidationError) as refusal:
            simulation(kind, **{key: 1})
        assert refusal.value.errors()[0]["loc"] == (key,)
    with pytest.raises(ValidationError, match="give only one"):
        simulation(kind, runs=3, replications=4)


@pytest.mark.parametrize("kind", ["station", "junction"])
def test_kernel_and_numba_are_one_engine(kind):
    engines = [simulation(kind, engine=name).engine for name in ("kernel", "numba", "simpy")]
    assert engines == ["numba", "numba", "simpy"]
    with pytest.raises(ValidationError, match="engine"):
        simulation(kind, engine="steam")
