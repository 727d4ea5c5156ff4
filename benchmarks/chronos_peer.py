"""Runs the pretrained model amazon/chronos-2 for pretrained.py. JSON in, JSON out.

It runs in the peers' environment, so it imports nothing of this project. The model is fetched from
Hugging Face, and loading it is not timed.
"""

import json
import sys
import time

import numpy as np
import torch
from chronos import Chronos2Pipeline


def main() -> None:
    question, answers = json.load(sys.stdin), []
    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")
    for window in question["windows"]:
        started = time.process_time()
        series = [torch.tensor(np.array(it, float)) for it in window["series"]]
        quantiles, _ = pipeline.predict_quantiles(
            series, prediction_length=window["horizon"], quantile_levels=question["quantiles"]
        )
        seconds = time.process_time() - started
        answers.append({"quantiles": [it[0].tolist() for it in quantiles], "seconds": seconds})
    json.dump({"windows": answers}, sys.stdout)


if __name__ == "__main__":
    main()
