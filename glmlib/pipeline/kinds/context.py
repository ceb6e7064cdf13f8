"""What a kind of table or figure may ask of its analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from glmlib.pipeline.kinds.layouts import ColumnLayout, InR

if TYPE_CHECKING:
    import pandas as pd

    from glmlib.fits.fit import Fit
    from glmlib.models.contract.estimate import Estimate

#: A part of an analysis file. The schema has checked its types, so they are not stated twice.
Options = Mapping[str, Any]


@dataclass(frozen=True)
class Entry:
    """A table or a figure that the file asks for."""

    id: str
    section: str
    kind: str
    options: Options
    presentation: Options


class AnalysisFile(Protocol):
    def seed_for(self, entry: str) -> list[int]: ...

    def get(self, key: str) -> Any: ...

    def label(self, column: str) -> str: ...

    def is_private(self, dataset: str) -> bool: ...

    def data_name(self, options: Options) -> str: ...

    def specification(self, key: str) -> Options: ...


class Computed(Protocol):
    """The results so far. With no key, each gives the first of its sort."""

    entries: dict[str, Entry]

    @property
    def analysis(self) -> AnalysisFile: ...

    def data(self, key: str | None = None) -> pd.DataFrame: ...

    def model(self, key: str | None = None) -> Fit: ...

    def estimate(self, key: str | None = None) -> Estimate: ...

    def model_name(self, key: str | None) -> str: ...

    def title(self, key: str | None) -> str: ...

    def table(self, key: str) -> pd.DataFrame: ...

    def draws(self, key: str) -> pd.DataFrame: ...

    def about_table(self, key: str) -> Mapping[str, Any]: ...


class Recorded(Protocol):
    """What the records say, from which code is written without loading any statistics."""

    @property
    def analysis(self) -> AnalysisFile: ...

    @property
    def models(self) -> Mapping[str, InR]: ...

    @property
    def entries(self) -> Mapping[str, Entry]: ...

    def fresh(self, name: str) -> str: ...

    def columns(self, key: str) -> list[ColumnLayout]: ...

    def model_name(self, options: Options) -> str: ...

    def table_columns(self, table: str) -> list[str]: ...

    def attrs(self, table: str) -> Mapping[str, Any]: ...
