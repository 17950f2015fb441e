"""Keeping one plan going: at most one slot at a time, each in a process of its own."""

import multiprocessing
from dataclasses import dataclass
from datetime import datetime
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from flowfront.errors import FlowfrontError
from flowfront_producer.plans.agenda import Agenda
from flowfront_producer.plans.alerts import alert
from flowfront_producer.plans.night import run_slot_in_child
from flowfront_producer.plans.plan import Plan

_STOP_SECONDS = 15


@dataclass(frozen=True)
class _Running:
    slot: datetime
    process: BaseProcess
    causes: Connection


class PlanRunner:
    """The producer runs here and not as a task, so it takes no worker from its own shards."""

    def __init__(self, plan: Plan, log_format: str) -> None:
        self._plan = plan
        self._log_format = log_format
        self._agenda = Agenda(plan)
        self._running: _Running | None = None

    def poll(self, now: datetime) -> None:
        if self._running:
            if self._running.process.is_alive():
                return
            self._collect(self._running, now)
            self._running = None
        try:
            if slot := self._agenda.next_due(now):
                self._start(slot)
        except (FlowfrontError, OSError, ValueError) as error:
            self._agenda.rest(now)
            alert(self._plan, self._plan.last_slot(now), f"cannot use {self._plan.home}: {error}")

    def stop(self) -> None:
        if self._running:
            self._running.process.terminate()
            self._running.process.join(_STOP_SECONDS)
            self._running.process.kill()

    def _start(self, slot: datetime) -> None:
        context = multiprocessing.get_context("spawn")
        causes, theirs = context.Pipe(duplex=False)
        with theirs:
            arguments = (self._plan, slot, self._log_format, theirs)
            process = context.Process(target=run_slot_in_child, args=arguments)
            process.start()
        self._running = _Running(slot, process, causes)

    def _collect(self, running: _Running, now: datetime) -> None:
        with running.causes:
            if running.process.exitcode == 0:
                return
            try:
                cause = running.causes.recv_bytes().decode(errors="replace")
            except EOFError:
                cause = f"its producer ended with code {running.process.exitcode}"
        self._agenda.failed(running.slot, now)
        alert(self._plan, running.slot, cause)
