"""The manual's template for a new model."""

import numpy as np

from glmlib.links import LINKS
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.vector import Derivatives
from glmlib.models.means.one_predictor import OnePredictor


class Exponential(OnePredictor):
    title = "exponential regression"
    outcome = Outcome("mean", LINKS["log"], bounds=(0, np.inf))

    def derivatives(self, eta, expected=False):
        ratio = self.y[:, None] * np.exp(-eta)
        information = np.ones_like(ratio) if expected else ratio
        return Derivatives(-(eta + ratio)[:, 0], ratio - 1, information[:, :, None])
