"""Where a sweep's time goes, on one core.

python -m experiments.step_times DATASET MODEL [MESH_NODES]
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from stdglm.data.datasets import load_dataset
from stdglm.models.registry import make_model

_WARMUP, _SWEEPS = 30, 60


def main(dataset: str, model: str, nodes: str | None = None) -> None:
    options = {} if nodes is None else {"mesh_nodes": int(nodes)}
    sampler = make_model(model, options).build_sampler(load_dataset(dataset), 1)
    rng, seconds = np.random.default_rng(0), np.zeros(len(sampler.steps))
    with threadpool_limits(1):
        state = sampler.start(rng)
        for sweep in range(-_WARMUP, _SWEEPS):
            state.tuning = sweep < 0
            for j, step in enumerate(sampler.steps):
                start = time.process_time()
                state = step(rng, state)
                seconds[j] += (time.process_time() - start) * (sweep >= 0)
    print(f"{1000 * seconds.sum() / _SWEEPS:.1f} ms a sweep")
    for step, share in zip(sampler.steps, seconds / seconds.sum()):
        print(f"{share:4.0%} {getattr(step, 'func', step).__name__}")


if __name__ == "__main__":
    main(*sys.argv[1:])
