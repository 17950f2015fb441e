"""What producers and workers say to each other: versioned JSON, checked on arrival."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, get_args

from flowfront.errors import InputError
from flowfront.runs.spans import Span
from flowfront.runs.storage import Location
from flowfront_worker.keys import LEASE_RANGE

MESSAGE_VERSION = 1

_TOKEN = re.compile(r"[0-9a-f]{12,32}")


def run_key(run: Location, plan_id: str) -> str:
    return hashlib.sha256(f"{run}\n{plan_id}".encode(errors="replace")).hexdigest()[:24]


@dataclass(frozen=True)
class ShardMessage:
    """`version`, `caller`, `first` and `sending` keep their meaning in every version, so that
    a worker can always say that it does not understand the rest."""

    caller: str
    first: int
    # Counts the times this shard was sent, to tell a late reply from a current one.
    sending: int
    size: int
    run: str
    plan_id: str
    lease_seconds: float
    # A file and its row groups, or None if the instances are inline, under the payload key.
    reference: dict[str, Any] | None
    # Instances of the reference that come before this shard.
    skip: int
    version: int = MESSAGE_VERSION

    @property
    def span(self) -> Span:
        return Span(self.first, self.size)

    @classmethod
    def from_json(cls, body: object) -> "ShardMessage":
        if not isinstance(body, dict):
            raise InputError("the message is not a JSON object")
        if body.get("version") != MESSAGE_VERSION:
            raise InputError(
                f"the message has version {str(body.get('version'))[:20]}, but this worker reads "
                f"version {MESSAGE_VERSION}; run the same flowfront on producers and workers"
            )
        if set(body) != {field.name for field in fields(cls)}:
            raise InputError("the message has missing or unknown fields")
        lease = body["lease_seconds"]
        valid = {
            **{name: _is_count(body[name]) for name in ("first", "sending", "size", "skip")},
            **{name: _is_token(body[name]) for name in ("caller", "plan_id")},
            "run": isinstance(body["run"], str) and "\0" not in body["run"],
            "lease_seconds": type(lease) in (int, float)
            and LEASE_RANGE[0] <= lease <= LEASE_RANGE[1],
            "reference": isinstance(body["reference"], dict | None),
        }
        if wrong := [name for name, ok in valid.items() if not ok]:
            raise InputError(f"the message has an invalid {wrong[0]}")
        return cls(**body)


def return_address(body: object) -> tuple[str, int, int] | None:
    """The caller, first instance and sending of a message of any version, if it has them."""
    if not isinstance(body, dict) or not _is_token(body.get("caller")):
        return None
    if not _is_count(body.get("first")) or not _is_count(body.get("sending")):
        return None
    return body["caller"], body["first"], body["sending"]


ReplyKind = Literal[
    "started",
    "done",
    "found",  # The part was already there.
    "missed",  # The payload was gone.
    "failed",
    "unreadable",  # A failure whose cause lies in the input file.
    "no-input",  # This worker cannot see the input; the producer can send it inline.
    "refused",  # This worker cannot serve the run at all; another may.
    "changed",  # The input is not what the producer planned on.
    "full",  # The output has no room.
]


@dataclass(frozen=True)
class Reply:
    kind: ReplyKind
    first: int
    sending: int
    worker: str
    slot: int
    seconds: float = 0.0
    cause: str = ""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, data: bytes) -> "Reply | None":
        """None for what cannot be understood: a run must survive lost replies anyway."""
        try:
            reply = cls(**json.loads(data))
        except (ValueError, TypeError):
            return None
        valid = (
            reply.kind in get_args(ReplyKind)
            and all(map(_is_count, (reply.first, reply.sending, reply.slot)))
            and all(isinstance(text, str) for text in (reply.worker, reply.cause))
            and type(reply.seconds) in (int, float)
            and 0 <= reply.seconds < 1e9
        )
        return reply if valid else None


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 10**12


def _is_token(value: object) -> bool:
    return isinstance(value, str) and _TOKEN.fullmatch(value) is not None
