"""A fit, with the questions that it answers by itself."""

import warnings

import pandas as pd

from stdglm.answers.aadb import aadb_table, season_notes
from stdglm.answers.backtest import backtest
from stdglm.answers.trend import monthly_table, trend_table
from stdglm.errors import FitWarning
from stdglm.reading.files.sheets import Source
from stdglm.results.fit import Fitted, short_refit
from stdglm.results.predictions import Predictive


class Fit(Fitted):
    """Posterior draws with the data that they came from. Made by `stdglm.fit` or `stdglm.load`."""

    def aadb(self, sites: Source | None = None, covariates: Source | None = None) -> pd.DataFrame:
        """The average daily count by site and year, with any new `sites`."""
        table = self.aadb_of(self._warned(self.predictive(sites, 0, covariates)))
        for note in season_notes(table):
            warnings.warn(note, FitWarning, stacklevel=2)
        return table.drop(columns="cause")

    def trend(self) -> pd.DataFrame:
        """The change from each year to the next, in the sites that counted in both."""
        return trend_table(self.predictive(), self.samples)

    def monthly(self) -> pd.DataFrame:
        """The average daily count by site and month."""
        return monthly_table(self._warned(self.predictive()))

    def backtest(self, workers: int | None = None, progress: bool = False) -> pd.DataFrame:
        """Hide some counts, fit again with two short chains, and score their predictions."""
        refit = short_refit(self.model, self.schedule, 70, workers, progress)
        return backtest(self.panel.subset(sites=self.panel.counted), self.schedule.seed, refit)

    def aadb_of(self, predictive: Predictive) -> pd.DataFrame:
        """With the cause of each unstable value. Format 1's AADB rests on the stored days alone."""
        posterior = self.posterior["posterior"].to_dataset()
        sampled = posterior.get("aadb") if self.model.format_version > 1 else None
        return aadb_table(predictive, self.schedule.chains, sampled)
