"""Generated models and questions, against the stored answers of emmeans and marginaleffects."""

import json
from collections import Counter

import pytest

from tests.oracle import FOLDER, effects


@pytest.mark.slow
def test_none_is_silently_different():
    answers = json.loads((FOLDER / "effects.json").read_text())
    asked = zip(effects.questions(*effects.STORED), answers, strict=True)
    found = [pair for question, own in asked for pair in effects.verdicts(question, own)]
    assert [pair for pair in found if pair[0].startswith(("DIFFERS", "refused"))] == []
    assert Counter(verdict for verdict, _ in found)["agrees"] > 0.9 * len(found)
