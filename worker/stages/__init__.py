"""A job's tasks as stages of shards, and a last stage that puts the result together.

Shards pass on fits and quantiles, never paths. The plan follows from the input alone, so any
worker can run any shard, and the numbers do not depend on how many workers there are.
"""

from dataclasses import replace
from typing import Any

from core.pipeline.work import Work
from core.tables.result import Result
from core.tables.scenarios import of_scenarios
from schemas.inputs import JobInput
from schemas.kinds import KINDS, result_of
from schemas.limits import Limits
from schemas.results import dump_result
from worker import memory
from worker.stages.sharding import Fetch, ShardedStage, Stage, StoredOutputs
from worker.stages.warming import warm

__all__ = ["PATHS", "RESULT", "Stage", "check", "plan", "run_shard", "warm"]

RESULT = "result"
PATHS = "paths"


def check(job: JobInput, limits: Limits) -> None:
    """Refuse a job whose options do not suit its data, or that is too much work."""
    work = _work(job)
    with limits.together() as limit:
        work.check(limit)


def plan(job: JobInput) -> tuple[Stage, ...]:
    """The stages, which run in order. The shards of one stage run in any order."""
    work = _work(job)
    return (*(each.stage for each in _sharded(work)), Stage("merge", 1, work.merge_seconds))


def run_shard(job: JobInput, stage: int, index: int, fetch: Fetch) -> dict[str, bytes | None]:
    """The blobs to store, and None for those to erase.

    `fetch` reads those of earlier stages. The last stage gives `RESULT`.
    """
    work = _work(job)
    sharded = _sharded(work)
    done = StoredOutputs(sharded, fetch)
    if stage < len(sharded):
        absorbed = {task.absorbs for task in sharded[stage].shards[index]}
        spent = [
            it.blob(at) for it in sharded if it.name in absorbed for at in range(len(it.shards))
        ]
        return {**dict.fromkeys(spent), **sharded[stage].run(index, work.computer(done))}
    result = _result(job, work, done)
    # Kept paths are stored apart, since they are large and seldom read.
    kept = {it: result.tables.pop(it) for it in (PATHS, of_scenarios(PATHS)) if it in result.tables}
    apart = {PATHS: replace(result, tables=kept, warnings=[])} if kept else {}
    return {name: dump_result(it) for name, it in ({RESULT: result} | apart).items()}


def _result(job: JobInput, work: Work[Any], done: StoredOutputs) -> Result:
    """A large one is mostly Python's objects, which cannot use the memory that arrays have left."""
    give_back = memory.give_back if work.merge_seconds > 1 else lambda: None
    give_back()
    found = work.result(done)
    give_back()
    return result_of(job, found)


def _work(job: JobInput) -> Work[Any]:
    return KINDS[job.kind].work(job)


def _sharded(work: Work[Any]) -> list[ShardedStage]:
    return [ShardedStage(name, tasks) for name, tasks in work.stages.items() if tasks]
