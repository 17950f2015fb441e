"""The scheduler, on Celery beat.

Beat gives each plan a turn every second, and the plan's agenda decides what is due. Beat's
own crontab would skip a slot whose publishing fails, and the hour that repeats in autumn.
"""

import logging
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from celery import Celery, beat

from flowfront_producer.plans.plan import Plan
from flowfront_producer.plans.runner import PlanRunner
from flowfront_worker.health import check_health_file

log = logging.getLogger("flowfront.plans")

_TURN_SECONDS = 1.0


def serve_plans(plans: dict[str, Plan], log_format: str, health_file: str | None) -> None:
    """Return on SIGTERM or Ctrl-C. A slot that was running is continued at the next start."""
    check_health_file(health_file)
    runners = {name: PlanRunner(plan, log_format) for name, plan in plans.items()}

    class PlanScheduler(beat.Scheduler):  # type: ignore[misc]
        # Nothing is published, so the scheduler outlasts any broker outage.
        producer = None

        def install_default_entries(self, data: Any) -> None:
            """Celery's one default entry cleans a result backend, and there is none."""

        def apply_entry(self, entry: Any, producer: Any = None) -> None:
            runners[entry.name].poll(datetime.now(UTC))
            if health_file:
                Path(health_file).touch()

    app = Celery("flowfront", backend="disabled", loader="app", set_as_current=False, fixups=[])
    app.conf.beat_schedule = {name: {"task": name, "schedule": _TURN_SECONDS} for name in plans}
    for name, plan in plans.items():
        for slot in plan.next_slots(datetime.now(UTC), 1):
            log.info("plan %s: the next slot is %s", name, slot.isoformat())
    try:
        beat.Service(app, max_interval=_TURN_SECONDS, scheduler_cls=PlanScheduler).start()
    finally:
        for runner in runners.values():
            runner.stop()
