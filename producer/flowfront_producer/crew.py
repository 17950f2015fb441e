"""What a producer knows of the workers on its queue."""

import logging

from flowfront_producer.channel import Channel, Survey
from flowfront_producer.patience import Patience

log = logging.getLogger("flowfront.run")

# When every worker has said no, waiting is unlikely to help.
_ALL_REFUSE_SECONDS = 10.0


class Crew:
    def __init__(self, channel: Channel, patience: Patience, embedded: bool) -> None:
        self._channel = channel
        self._patience = patience
        self._embedded = embedded
        self._slots = 1
        self._refusals: dict[str, str] = {}

    @property
    def window(self) -> int:
        """Shards to keep in flight: one running and one waiting for each process."""
        return 2 * self._slots + 2

    def refused(self, worker: str, cause: str) -> None:
        if worker not in self._refusals:
            log.warning("worker %s cannot serve this run: %s", worker, cause)
        self._refusals[worker] = cause

    def accepted(self, worker: str) -> None:
        self._refusals.pop(worker, None)

    def update(self, survey: Survey) -> None:
        self._slots = max(1, sum(survey.workers.values()))
        if survey.workers and all(worker in self._refusals for worker in survey.workers):
            cause = f"no worker can serve this run: {self._refusals[next(iter(survey.workers))]}"
            self._patience.stalled("refused", cause, _ALL_REFUSE_SECONDS)
        elif survey.workers or survey.leased or self._embedded:
            # Embedded workers that are not there yet are loading or compiling.
            self._patience.moving()
        else:
            where = f"queue {self._channel.queue} of {self._channel.broker}"
            cause = f"no workers are listening on {where} (start one with `flowfront worker`)"
            self._patience.stalled("absent", cause)
