"""Asking for a refresh until the results are fresh, a few times at most."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import ClassVar, Self

import dagster as dg

from lustrum.pipelines.locking import UNFINISHED

ATTEMPTS = 3
_PAUSE = 2
"""Before another attempt: this many times `settle_seconds`, for each attempt so far."""

Answer = dg.RunRequest | dg.SkipReason


@dataclass(frozen=True)
class Refreshes:
    """The runs of one project's job `refresh`."""

    instance: dg.DagsterInstance
    job: str

    def under_way(self) -> bool:
        return bool(self.instance.get_runs(dg.RunsFilter(job_name=self.job, statuses=UNFINISHED), limit=1))

    def last(self) -> dg.DagsterRun | None:
        return next(iter(self.instance.get_runs(dg.RunsFilter(job_name=self.job), limit=1)), None)

    def failure(self) -> str:
        """Why the last one failed."""
        if not (run := self.last()):
            return "Dagster has no record of it."
        ends = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
        for record in self.instance.get_records_for_run(run.run_id, of_type=ends).records:
            event = record.event_log_entry.get_dagster_event()
            if event.is_step_failure and (error := event.step_failure_data.error):
                return f"Run {run.run_id[:8]}: {(error.cause or error).message.strip()}"
            return f"Run {run.run_id[:8]}: {event.message}"
        return f"Run {run.run_id[:8]} left something due."


@dataclass
class Attempts:
    """A sensor's cursor: what it has tried for one cause."""

    TAG: ClassVar = "lustrum/attempt"
    cause: str = ""
    since: float = 0
    """When the cause was first seen, or the last attempt was last seen going."""
    made: int = 0
    """Since the results were last fresh."""
    open: bool = False
    """Whether the cause still calls for a refresh."""

    @classmethod
    @contextmanager
    def kept_in(cls, context: dg.SensorEvaluationContext) -> Iterator[Self]:
        stored = json.loads(context.cursor or "{}")
        attempts = cls(**stored) if isinstance(stored, dict) else cls()  # Beside results of format 1, it is a list.
        yield attempts
        context.update_cursor(json.dumps(asdict(attempts)))

    def begin(self, cause: str, now: float) -> None:
        self.cause, self.since, self.made = cause, now, 0

    def next(self, refreshes: Refreshes, now: float, settle_seconds: int) -> Answer:
        if refreshes.under_way():
            self.since = now if self.made else self.since
            return dg.SkipReason("A refresh is under way.")
        if self.made:
            if (last := refreshes.last()) and last.status == dg.DagsterRunStatus.CANCELED:
                return dg.SkipReason("The refresh was cancelled, so the results are old. Launch it again by hand.")
            if self.made >= ATTEMPTS:
                return dg.SkipReason(
                    f"The results are old: {self.made} refreshes failed. Mend the cause and launch "
                    f"`{refreshes.job}`. {refreshes.failure()}"
                )
            if now - self.since < _PAUSE * settle_seconds * self.made:
                return dg.SkipReason(f"Attempt {self.made} of {ATTEMPTS} failed. {refreshes.failure()}")
        self.made, self.since = self.made + 1, now
        return dg.RunRequest(run_key=f"{self.cause} {now}", tags={self.TAG: str(self.made)})
