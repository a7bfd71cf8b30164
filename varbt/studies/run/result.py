"""What `varbt.run` returns."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from varbt.reports.forecast_files import forecasts_path
from varbt.studies.run.record import RunRecord


class RunResult(dict[str, pd.DataFrame]):
    """The tables by name, such as `result["summary"]`, and how the run ended."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], output: Path, record: RunRecord):
        super().__init__(tables)
        self.output = output
        self.failures = record.failures
        self.gate_failures = record.gate_failures
        self.exit_code = record.exit_code
        self._series = record.series

    def forecasts(self, market: str, model: str, window: int | None = None) -> pd.DataFrame:
        """One forecasts file, by date. Name the window if the model has several."""
        windows = [
            entry["window"]
            for entry in self._series
            if (entry["market"], entry["model"]) == (market, model)
            and window in (None, entry["window"])
        ]
        if len(windows) != 1:
            raise KeyError(
                f"choose a window from {windows}" if windows else (market, model, window)
            )
        path = self.output / forecasts_path(market, model, windows[0])
        # Through text, because the fast parser of older pandas can be off in the last digit.
        rows = pd.read_csv(path, index_col="date", dtype=str)
        rows.index = pd.to_datetime(rows.index)
        return rows.astype({column: float for column in rows if column != "status"})
