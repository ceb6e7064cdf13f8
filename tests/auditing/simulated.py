"""Random studies, printed in several layouts, with numbers from a scoring loop of this file's own.

`python -m tests.auditing.simulated 1000` gives the rates in docs/audit.md.
"""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from tests.auditing.conftest import audit, having

FORMULA = "y ~ age + dose + smoker + arm"
NAMES = {
    "r": ["(Intercept)", "age", "dose", "smoker", "armlow", "armmid"],
    "journal": ["Constant", "Age", "Dose", "Smoker", "Arm: low", "Arm: mid"],
}
INVERSE_LINKS = {"gaussian": lambda e: e, "poisson": np.exp, "binomial": stats.logistic.cdf}
VARIANCES = {"gaussian": np.ones_like, "poisson": np.abs, "binomial": lambda m: m * (1 - m)}


@dataclass(frozen=True)
class Study:
    family: str
    data: pd.DataFrame
    layout: str
    places: int

    @classmethod
    def drawn(cls, rng):
        family, n = rng.choice(list(VARIANCES)), rng.integers(120, 600)
        data = pd.DataFrame(
            {
                "age": rng.normal(4, 1.2, n).round(1),
                "dose": rng.gamma(2, 0.5, n).round(2),
                "smoker": rng.integers(0, 2, n),
                "arm": rng.choice(["high", "low", "mid"], n),
                "extra": rng.normal(size=n).round(2),
            }
        )
        data["extra"] += data["dose"] - data["smoker"]
        eta = matrix_of(data, ["extra"]) @ rng.normal(0, 0.25, 7)
        mean = INVERSE_LINKS[family](eta - eta.mean() + 0.3)
        draws = {
            "gaussian": lambda: rng.normal(mean).round(2),
            "poisson": lambda: rng.poisson(mean),
            "binomial": lambda: rng.binomial(1, mean),
        }
        layouts = [name for name in LAYOUTS if name != "journal" or family != "gaussian"]
        return cls(family, data.assign(y=draws[family]()), rng.choice(layouts), rng.integers(2, 5))

    def numbers(self, further=()):
        """A row for each coefficient: estimate, error, statistic, p-value and limits."""
        x, y = matrix_of(self.data, further), self.data["y"].to_numpy()
        beta = np.zeros(x.shape[1])
        beta[0] = np.log(y.mean()) if self.family == "poisson" else 0
        for _ in range(30):
            mean = INVERSE_LINKS[self.family](x @ beta)
            covariance = np.linalg.inv(x.T * VARIANCES[self.family](mean) @ x)
            beta = beta + covariance @ x.T @ (y - mean)
        reference, df = stats.norm, len(y) - len(beta)
        if self.family == "gaussian":
            reference, covariance = stats.t(df), covariance * np.sum((y - mean) ** 2) / df
        se = np.sqrt(covariance.diagonal())
        p, reach = 2 * reference.sf(abs(beta / se)), reference.ppf(0.975) * se
        return np.column_stack([beta, se, beta / se, p, beta - reach, beta + reach])[:6]

    def printed(self, numbers, slip=None):
        """`slip` moves one figure, by its place among them, by so many units of its last digit."""
        shown = []

        def show(value, places=self.places):
            moved = slip[1] if slip and slip[0] == len(shown) else 0
            shown.append(f"{round(value, places) + moved / 10**places:z.{places}f}")
            return shown[-1]

        return "\n".join(LAYOUTS[self.layout](numbers, show, len(self.data))), shown

    def audited(self, text):
        return audit(text, FORMULA, self.family, self.data)


def matrix_of(data, further=()):
    columns = [data[name] for name in ("age", "dose", "smoker")]
    levels = [data["arm"] == level for level in ("low", "mid")]
    return np.column_stack([np.ones(len(data)), *columns, *levels, *(data[c] for c in further)])


def _columns(numbers, show, n):
    yield f"{'':12}{'Estimate':>10}{'SE':>10}{'z':>10}{'p':>10}{'Lower':>10}{'Upper':>10}"
    for name, row in zip(NAMES["r"], numbers, strict=True):
        cells = map(show, row, [4, 4, 2, 3, 3, 3])
        yield f"{name:12}" + "".join(f"{cell:>10}" for cell in cells)


def _stacked(numbers, show, n):
    yield f"{'':12}{'(1)':>10}"
    for name, row in zip(NAMES["journal"], numbers, strict=True):
        yield f"{name:12}{show(row[0]):>10}" + "*" * sum(row[3] < [0.1, 0.05, 0.01])
        yield f"{'':12}{'(' + show(row[1]) + ')':>11}"
    yield f"{'N':12}{n:>10}"
    yield "Standard errors in parentheses. * p<0.10, ** p<0.05, *** p<0.01"


def _journal(numbers, show, n):
    yield "Variable\tAdjusted ratio, OR (95% CI)\tP value"
    for name, row in list(zip(NAMES["journal"], numbers, strict=True))[1:]:
        ratio, low, high = (show(np.exp(row[k]), 2) for k in (0, 4, 5))
        p = "<0.001" if row[3] < 0.001 else show(row[3], 3)
        yield f"{name}\t{ratio} ({low} to {high})\t{p}"


def _continental(numbers, show, n):
    yield "Variable;B;SE;p"
    for name, row in zip(NAMES["journal"], numbers, strict=True):
        cells = ";".join([show(row[0]), show(row[1]), show(row[3], 3)])
        yield f"{name};{cells.replace('.', ',').replace('-', '−')}"


def _latex(numbers, show, n):
    yield r"\begin{tabular}{lrr} & Coef. & $t$ \\ \hline"
    for name, row in zip(NAMES["r"], numbers, strict=True):
        yield rf"{name} & ${show(row[0])}$ & ${show(row[2], 2)}$ \\"
    yield r"\end{tabular}"


LAYOUTS = {own.__name__[1:]: own for own in (_columns, _stacked, _journal, _continental, _latex)}


def raises_false_alarm(study, rng):
    found = study.audited(study.printed(study.numbers())[0])
    return len(having(found, "reproduced")) < len(found["figures"])


def misses_slip(study, rng):
    numbers = study.numbers()
    place = rng.integers(len(study.printed(numbers)[1]))
    slip = place, rng.choice([-1, 1]) * rng.choice([2, 3, 5, 9, 10, 30])
    return not having(study.audited(study.printed(numbers, slip)[0]), "failed")


def excuses_wrong_model(study, rng):
    """The table's model has a variable that the auditor's lacks."""
    return _is_explained_away(study, study.printed(study.numbers(["extra"]))[0])


def excuses_wrong_data(study, rng):
    """A twentieth of the table's responses are those of other rows."""
    y = study.data["y"].to_numpy(copy=True)
    rows = rng.choice(len(y), len(y) // 20, replace=False)
    y[rows] = rng.choice(y, len(rows))
    other = replace(study, data=study.data.assign(y=y))
    return _is_explained_away(study, other.printed(other.numbers())[0])


def _is_explained_away(study, text):
    found = study.audited(text)
    return bool(having(found, "differs")) and not having(found, "failed")


TRIALS = (raises_false_alarm, misses_slip, excuses_wrong_model, excuses_wrong_data)


def seeds_at_fault(trial, count):
    generators = (np.random.default_rng([TRIALS.index(trial), seed]) for seed in range(count))
    return [seed for seed, rng in enumerate(generators) if trial(Study.drawn(rng), rng)]


if __name__ == "__main__":
    for trial in TRIALS:
        print(trial.__name__, seeds_at_fault(trial, int(sys.argv[1])), flush=True)
