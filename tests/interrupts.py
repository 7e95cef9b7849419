"""Stopping a chain part of the way, as Ctrl-C would."""

from stdglm.mcmc import chains, checkpoints


def interrupt_at_sweep(monkeypatch, number):
    """Checkpoints are written at every chance. The list that is returned grows with each sweep."""
    sweep, swept = chains.Chain.sweep, []

    def counted(chain, sampler):
        swept.append(1)
        if len(swept) == number:
            raise KeyboardInterrupt
        sweep(chain, sampler)

    monkeypatch.setattr(chains.Chain, "sweep", counted)
    monkeypatch.setattr(checkpoints, "_LEAST_SECONDS_BETWEEN", 0)
    return swept
