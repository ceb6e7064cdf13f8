import pandas as pd

from glmlib.auditing.audit import Corrections, audit_of
from glmlib.auditing.record import recorded
from glmlib.fits.building import Recipe
from tests.oracle import FOLDER

DATA = pd.read_csv(FOLDER / "data.csv")


def audit(table, formula, family=None, data=DATA, kind="glm", corrections=(), **options):
    options |= {"formula": formula} | ({"family": family} if family else {})
    content = table.encode() if isinstance(table, str) else table
    return recorded(audit_of(content, [Recipe(kind, options, data)], Corrections(*corrections)))


def having(found, *verdicts):
    return [figure for figure in found["figures"] if figure["verdict"] in verdicts]
