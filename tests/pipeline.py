"""Requests run through the product's own intake and stages, in this process."""

import orjson

from schemas import results
from schemas.inputs import dump_input
from schemas.kinds import load_input
from schemas.limits import Limits
from service.intake.preparation import prepare
from worker import stages


def stored_blobs(kind, request, file=None):
    """What the job's shards stored, by name."""
    uploads = {"file": file.read_bytes()} if file else {}
    body = orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)
    job, blobs = load_input(dump_input(prepare(kind, body, uploads, Limits()))), {}
    for number, stage in enumerate(stages.plan(job)):
        for index in range(stage.shards):
            blobs |= stages.run_shard(job, number, index, blobs.__getitem__)
    return blobs


def run(kind, request, file=None):
    """The result as JSON, with the kept `paths` beside it."""
    blobs = stored_blobs(kind, request, file)
    result = orjson.loads(b"".join(results.result_json(results.load_result(blobs[stages.RESULT]))))
    if stages.PATHS in blobs:
        result |= orjson.loads(
            b"".join(results.paths_json(results.load_result(blobs[stages.PATHS])))
        )
    return result
