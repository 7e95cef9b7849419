"""submitit's time limit, which is an hour unless it is set, follows the budget."""

from typing import Any

from hydra import compose
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, flag_override

_REQUEUES = 3  # as many as the local launcher makes


class LimitsByBudget(Callback):
    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        """A limit that the user has changed from submitit's default stays."""
        launcher, given = config.hydra.launcher, config.hydra.overrides
        if "timeout_min" not in launcher:
            return
        swept = [x.removeprefix("budget=") for x in given.task if x.startswith("budget=")]
        names = [name for x in swept for name in x.split(",") if name.isidentifier()]
        budgets = [compose("config", [f"budget={x}"]).budget for x in names if len(names) > 1]
        minutes = max(budget.get("minutes", 240) for budget in budgets or [config.budget])
        with flag_override(launcher, "readonly", False):
            for key, default, value in (
                ("timeout_min", 60, minutes),
                ("max_num_timeout", 0, _REQUEUES),
            ):
                named = any(f"launcher.{key}=" in override for override in given.hydra)
                if key in launcher and launcher[key] == default and not named:
                    launcher[key] = value
