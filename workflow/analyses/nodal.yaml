version: 1
title: Nodal involvement in prostate cancer
question: Which of five findings before surgery predict that the cancer has reached the lymph nodes?
topic: Binary responses
order: 22

data:
  patients:
    title: The patients
    source: data/raw/nodal.csv
    credit: Brown (1980), by way of R's boot package
  patterns:
    title: Patients grouped by their findings
    from: patients
    steps:
      - group: {by: [aged, stage, grade, xray, acid], sum: [involved], count: size}

models:
  full:
    title: All five findings
    data: patterns
    formula: cbind(involved, size - involved) ~ aged + stage + grade + xray + acid
    family: binomial
    diagnose: false
  ungrouped: {title: One row a patient, formula: involved ~ stage + xray + acid, family: binomial}

comparisons:
  by_aic: {all_subsets: {model: full}}
  by_bic: {all_subsets: {model: full, criterion: bic}}
  best: {step: {model: full, direction: both}}
  forward: {step: {model: full, direction: forward}}

checks:
  risks:
    predict: {model: best, at: {stage: [0, 1], xray: [0, 1], acid: [0, 1]}}
    caption: The probability of nodal involvement for each set of findings, under the chosen model.

figures:
  subsets:
    subsets: {table: by_aic}
    caption: AIC for each of the 32 models.
