"""Times a fit's jobs in whichever epitui it imports. A line of JSON asks, and another answers."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

import epitui
from epitui.config.parsing import parse_config
from epitui.fitting.fitter import Fitter
from epitui.fitting.setting_up import set_up
from epitui.fitting.tasks import Journal


def main() -> None:
    config = json.loads(input())
    target = Fitter(set_up(parse_config(config)), Journal(), 1).target()
    print(json.dumps(epitui.__file__), flush=True)

    def likelihoods(batches: list) -> list:
        return np.concatenate([target(points) for points in np.array(batches)]).tolist()

    def fit() -> list:
        table = epitui.fit(config, threads=1).estimates
        return [table[column].tolist() for column in ("estimate", "lower", "upper")]

    def run() -> None:
        epitui.run(config, threads=1)

    jobs: dict[str, Callable] = {"likelihoods": likelihoods, "fit": fit, "run": run}
    for line in sys.stdin:
        job, *arguments = json.loads(line)
        start = time.process_time()
        result = jobs[job](*arguments)
        print(json.dumps([time.process_time() - start, result]), flush=True)


if __name__ == "__main__":
    main()
