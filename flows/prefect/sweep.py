"""The Prefect flow that solves many scenarios. The parent reads the files; workers return frames."""

from collections import defaultdict

import polars as pl
from prefect import flow

from knockon._flows.failures import cause_or_raise, raise_if_any
from knockon._flows.prefect import tasks
from knockon._flows.prefect.workers import run_all
from knockon._flows.scenarios import solve
from knockon._flows.settings.schema import Dask


@flow(name="sweep", persist_result=False)
def sweep_flow(names: list[str], simulate: bool, seed: int, dask: Dask) -> dict[str, pl.DataFrame]:
    """Each result table with the rows of all scenarios. All draw from one seed, so that they compare well."""
    calls = [
        {"kind": kind, "scenario": scenario, "simulate": simulate, "seed": seed}
        for kind, scenario in map(solve.load, names)
    ]
    parts, failures = defaultdict(list), []
    results = run_all(tasks.solve, calls, dask)
    for name, result in zip(names, results, strict=True):
        if isinstance(result, Exception):
            failures.append(f"{name}: {cause_or_raise(result)}")
            continue
        for title, table in result.items():
            parts[title].append(
                table.select(pl.lit(name).alias("scenario_file"), pl.all()).head(table.height)
            )
    tables = {title: pl.concat(frames, how="diagonal_relaxed") for title, frames in parts.items()}
    raise_if_any(failures, tables)
    return tables
