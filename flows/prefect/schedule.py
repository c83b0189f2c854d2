"""Running the flows on a schedule, from a Prefect server that has a scheduler."""

import asyncio
import os
import signal
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from tzlocal import get_localzone_name

from knockon._flows.console import tell
from knockon._flows.errors import RunError, UsageError
from knockon._flows.imports import heavy_imports
from knockon._flows.prefect import engine
from knockon._flows.refresh.selection import check_request
from knockon._flows.settings.schema import Schedule, load_settings
from knockon._flows.status import alerts
from knockon._ingest.fetch.http import public
from knockon._warehouse.home import Home
from knockon._warehouse.lock import lock_or_refuse

DEPLOYED = ("nightly", "ingest", "refresh")


def serve_flows(home: Home) -> None:
    settings = load_settings(home.settings)
    check_request(settings.refresh)
    engine.configure(home)
    schedules = _schedules(settings.schedule)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Until Prefect's runner takes it over.
    with (
        suppress(KeyboardInterrupt),
        lock_or_refuse(home.prefect / "serve.lock", f"`knockon serve` is already running for {home.path}."),
        engine.launch(home, settings.schedule.port, with_scheduler=True) as server,
        engine.connected(server),
    ):
        asyncio.run(_serve(home, schedules, server))
    tell("Stopped.")


def _schedules(schedule: Schedule) -> dict[str, Any]:
    """Each flow's cron line with its zone, since Prefect reads a bare one as UTC."""
    with heavy_imports():
        from prefect.schedules import Cron

    zone = schedule.timezone or get_localzone_name() or "UTC"
    schedules = {}
    for name in DEPLOYED:
        line = getattr(schedule, name)
        try:
            schedules[name] = Cron(line, timezone=zone) if line else None
        except ValueError:
            raise UsageError(
                f'schedule.{name}: {line!r} is no cron line; 04:30 daily is "30 4 * * *"'
            ) from None
    return schedules


async def _serve(home: Home, schedules: dict[str, Any], server: engine.Server) -> None:
    from prefect.runner import Runner
    from prefect.types.entrypoint import EntrypointType

    from knockon._flows.prefect import night

    runner = Runner(name="knockon", limit=1)
    # Two homes on one server must not take each other's deployments.
    deployment = f"knockon-{zlib.crc32(os.fsencode(home.path)):08x}" if server.process is None else "knockon"
    for name, schedule in schedules.items():
        await runner.aadd_flow(
            getattr(night, f"{name}_flow").with_options(on_failure=[_send_alert], on_crashed=[_send_alert]),
            name=deployment,
            schedules=[schedule] if schedule else [],
            parameters={"home": str(home.path)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        print(
            f"{name}/{deployment}: "
            + (f"{schedule.cron} ({schedule.timezone})" if schedule else "on request")
        )
    print(f"Serving through {public(server.api_url).removesuffix('/api')}. Ctrl-C stops.", flush=True)
    serving = asyncio.create_task(runner.start())
    while not (await asyncio.wait([serving], timeout=1))[0]:
        if server.process and server.process.poll() is not None:
            # Nothing would ever fire again. Ending lets a service manager start afresh.
            message = f"Prefect's server has stopped; see {server.log}."
            alerts.report_failure(home, "serve", message)
            serving.cancel()
            await asyncio.wait([serving], timeout=30)
            raise RunError(message)
    serving.result()


def _send_alert(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect calls this in the run's process if it fails, and in this one if that process is killed."""
    message = str(state.message).removeprefix("Flow run encountered an exception: ")
    message = message.removeprefix("PartlyFailedError: ")
    tell(f"Error in {flow.name}: {message}")
    alerts.report_failure(Home(Path(flow_run.parameters["home"])), flow.name, message)
