"""A fit, with the questions that it answers by itself."""

import os
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from stdglm.answers.aadb import UNWRITTEN, aadb_table, monthly_table, partial_year_notes
from stdglm.answers.accuracy import accuracy_table
from stdglm.answers.backtest import backtest
from stdglm.answers.trend import Trend, trend_of
from stdglm.errors import FitWarning, InputError
from stdglm.panel.panel import Panel
from stdglm.quality.doubts import Doubts
from stdglm.reading.files.sheets import Source
from stdglm.results import storage
from stdglm.results.fit import Fitted, short_refit
from stdglm.results.predictions import Predictive


class Fit(Fitted):
    """Posterior draws with the data that they came from. Made by `stdglm.fit` or `stdglm.load`."""

    def aadb(self, sites: Source | None = None, covariates: Source | None = None) -> pd.DataFrame:
        """The average daily count by site and year, with any new `sites`."""
        table = self.aadb_of(self._warned(self.predictive(sites, 0, covariates)))
        for note in partial_year_notes(self.panel.times):
            warnings.warn(note, FitWarning, stacklevel=2)
        return table.drop(columns=UNWRITTEN)

    def trend(self) -> pd.DataFrame:
        """The change from each year to the next, in the total and at a typical counter."""
        return self.changes.table.copy()

    def monthly(self) -> pd.DataFrame:
        """The average daily count by site and month."""
        return monthly_table(self._warned(self.predictive()))

    def backtest(self, workers: int | None = None, progress: bool = False) -> pd.DataFrame:
        """Hide some counts, fit again with two short chains, and score their predictions."""
        refit = short_refit(self.model, self.schedule, 70, workers, progress)
        return backtest(self.panel.subset(sites=self.panel.counted), self.schedule.seed, refit)

    def accuracy(self) -> pd.DataFrame:
        """What a short count of each length, in each month, is worth among these counters."""
        return accuracy_table(self.completed_days())

    def completed_days(self) -> Predictive:
        """The counted sites with their gaps filled, for `expand`."""
        if self.panel.step != "day":
            raise InputError("Short counts need a daily fit. Fit again without --step hour.")
        return self.predictive_over(self.panel.subset(sites=self.panel.counted))

    def aadb_of(self, predictive: Predictive) -> pd.DataFrame:
        """With the cause of each unstable value. Format 1's AADB rests on the stored days alone."""
        posterior = self.posterior["posterior"].to_dataset()
        sampled = posterior.get("aadb") if self.model.format_version > 1 else None
        return aadb_table(
            predictive, self.schedule.chains, sampled, self._doubts_over(predictive.target)
        )

    @cached_property
    def doubts(self) -> Doubts:
        return Doubts.of(self.panel)

    @cached_property
    def changes(self) -> Trend:
        target = self.panel.subset(sites=self.panel.counted)
        if self.panel.times[0].year == self.panel.times[-1].year:  # no draw is needed
            predictive = Predictive(
                target, len(target.times), np.zeros((0, (~target.observed).sum()))
            )
        else:
            predictive = self.predictive_over(target)
        return trend_of(predictive, self.samples, self._doubts_over(target), self.schedule.chains)

    def _doubts_over(self, target: Panel) -> Doubts:
        """For a target that may lack the sites without counts."""
        kept = self.panel.sites.index.isin(target.sites.index)
        return Doubts(self.doubts.counted[:, kept], self.doubts.usual[:, kept])

    def _other_answers(self) -> dict[str, bool]:
        return {
            f"trend[{year},{name}]": stable
            for year, notes in zip(self.changes.table["year"], self.changes.notes)
            for name, stable in notes.stable.items()
        }


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a saved fit: a netCDF file, or the folder that `stdglm fit` wrote."""
    path = Path(path)
    return Fit(*storage.read(path / "fit.nc" if path.is_dir() else path))
