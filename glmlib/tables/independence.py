"""Chi-squared tests of tables, and where in a table the association lies."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.design.dialects import design_of
from glmlib.errors import DataError, choose, require
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.models.contract.estimate import Estimate
from glmlib.models.means.glm import Glm
from glmlib.tables.counts import Counts, as_counts, labelled, occupied

POWERS = {
    "pearson": 1,
    "cressie_read": 2 / 3,
    "g2": 0,
    "freeman_tukey": -0.5,
    "kullback": -1,
    "neyman": -2,
}


def _divergence(observed: Array, due: Array, statistic: str | float) -> float:
    """Cressie and Read's 2 sum(O ((O / E)^power - 1)) / (power (power + 1)), or its limit."""
    power = choose("statistic", statistic, POWERS) if isinstance(statistic, str) else statistic
    if power in (0, -1):
        return 2 * float(special.kl_div(*(observed, due)[:: 1 if power == 0 else -1]).sum())
    with np.errstate(divide="ignore"):
        terms = due * (observed / due) ** (power + 1.0) - observed
    return max(2 * float(terms.sum()) / (power * (power + 1)), 0.0)


def _expected(counts: Array) -> Array:
    return np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()


@documented
def expected(table: Counts) -> pd.DataFrame:
    """The counts expected under independence.

    :returns: A frame like the table.

    >>> glmlib.tables.expected(table).iloc[0].tolist()
    [2.0, 2.0]
    """
    counts = labelled(table)
    return 0 * counts + _expected(counts.to_numpy())


@documented
def residuals(table: Counts, kind: str = "adjusted") -> pd.DataFrame:
    """Residuals from independence.

    :param kind: 'pearson', (O - E) / sqrt(E), or 'adjusted', which have unit variance.
    :returns: A frame like the table.

    >>> (glmlib.tables.residuals(table, "pearson") ** 2).iloc[0].round(6).tolist()
    [0.5, 0.5]
    """
    require("kind of residual", kind, ["adjusted", "pearson"])
    counts, variance = labelled(table), expected(table)
    gap = counts - variance
    if kind == "adjusted":
        n = counts.to_numpy().sum()
        variance *= np.outer(1 - counts.sum(axis=1) / n, 1 - counts.sum(axis=0) / n)
    return gap / np.sqrt(variance)


@documented
def independence(table: Counts, statistic: str | float = "pearson") -> Test:
    """A chi-squared test that the rows and the columns are independent.

    >>> round(glmlib.tables.independence(table).statistic, 6)
    2.0
    """
    counts = occupied(as_counts(table))
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return Test.chi_squared(_divergence(counts, _expected(counts), statistic), df)


@documented
def given_proportions(
    counts: ArrayLike, proportions: ArrayLike | None = None, statistic: str | float = "pearson"
) -> Test:
    """Do counts follow given proportions?

    :param counts: One for each category.
    :param proportions: Ratios such as 3:1 will do. The default is equal ones.

    >>> round(glmlib.tables.given_proportions([30, 10], [1, 1]).statistic, 6)
    10.0
    """
    observed = as_counts([counts, counts])[0]
    shares = np.ones(len(observed)) if proportions is None else np.asarray(proportions, dtype=float)
    if shares.shape != observed.shape or not (shares > 0).all():
        raise DataError("give one positive proportion for each count")
    due = observed.sum() * shares / shares.sum()
    return Test.chi_squared(_divergence(observed, due, statistic), len(observed) - 1)


@documented
def linear_trend(
    table: Counts, row_scores: ArrayLike | None = None, column_scores: ArrayLike | None = None
) -> Test:
    """Mantel's (n - 1) r^2, r being the correlation of the scores.

    :param row_scores: One for each row. The default is 1, 2, and so on.
    :param column_scores: Likewise for the columns.

    >>> round(glmlib.tables.linear_trend(table).statistic, 6)
    1.75
    """
    counts = as_counts(table)
    given = zip((row_scores, column_scores), counts.shape, strict=True)
    scores = [
        np.arange(size) if own is None else np.asarray(own, dtype=float) for own, size in given
    ]
    if tuple(map(len, scores)) != counts.shape:
        raise DataError("give one score for each row and for each column")
    grid = np.reshape(np.meshgrid(*scores, indexing="ij"), (2, -1))
    spread = np.cov(grid, aweights=counts.ravel())
    return Test.chi_squared((counts.sum() - 1) * spread[0, 1] ** 2 / spread.diagonal().prod(), 1)


@documented
def partition(table: Counts) -> pd.DataFrame:
    """Lancaster's split of G2 into 2 by 2 tables: each row and column against all before it.

    :returns: A frame of `statistic`, `df` and `p_value`, with a row a part.

    >>> glmlib.tables.partition([[3, 1, 2], [1, 3, 2]]).df.tolist()
    [1, 1]
    """
    counts, found = labelled(table), {}
    values = counts.to_numpy()
    for i in range(1, values.shape[0]):
        for j in range(1, values.shape[1]):
            block = np.array(
                [[values[:i, :j].sum(), values[:i, j].sum()], [values[i, :j].sum(), values[i, j]]]
            )
            key = tuple(
                f"{' + '.join(map(str, axis[:k]))} against {axis[k]}"
                for axis, k in zip(counts.axes, (i, j), strict=True)
            )
            found[key] = asdict(independence(block, "g2") if block.any() else Test(0, 0, np.nan))
    index = pd.MultiIndex.from_tuples(found, names=["rows", "columns"])
    return pd.DataFrame(found.values(), index).drop(columns="df_resid")


@documented
def three_way(table: Counts, names: tuple[str, str, str] = ("X", "Y", "Z")) -> pd.DataFrame:
    """The log-linear models of a three-way array, from mutual independence to no interaction.

    :param table: Counts with three dimensions.
    :param names: Those of the three variables.
    :returns: A frame of `meaning`, `df`, `deviance`, `pearson`, `p_value` and `aic`, a row a model.

    >>> glmlib.tables.three_way([table, [[2, 2], [1, 4]]]).df.tolist()
    [4, 3, 3, 3, 2, 2, 2, 1]
    """
    counts = as_counts(table, ways=3)
    cells = pd.DataFrame(np.indices(counts.shape).reshape(3, -1).T.astype(str), columns=list("abc"))
    cells["n"], name = counts.ravel(), dict(zip("abc", names, strict=True))
    turns = [("a", "b", "c"), ("a", "c", "b"), ("b", "c", "a")]
    models = {"a + b + c": "mutual independence"}
    models |= {f"{x}*{y} + {z}": f"{name[z]} independent of the others" for x, y, z in turns}
    for x, y, z in turns:
        models[f"{x}*{z} + {y}*{z}"] = f"{name[x]} and {name[y]} independent given {name[z]}"
    models["a*b + a*c + b*c"] = "homogeneous association"
    rows = {}
    for terms, meaning in models.items():
        fit = Estimate(Glm.of(design_of(f"n ~ {terms}", cells), "poisson"))
        p_value = Test.chi_squared(fit.deviance, fit.df_resid).p_value
        key = terms.translate({ord(letter): name[letter] for letter in name})
        rows[key] = (
            meaning,
            fit.df_resid,
            fit.deviance,
            np.sum(fit.rows.pearson**2),
            p_value,
            fit.aic,
        )
    columns = ["meaning", "df", "deviance", "pearson", "p_value", "aic"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="model"), columns)
