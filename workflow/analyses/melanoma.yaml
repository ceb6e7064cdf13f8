version: 1
title: Where melanomas grow
question: Do different types of malignant melanoma appear on different parts of the body?
topic: Core analyses
order: 2
labels: {type: Tumour type, site: Site}

data:
  tumours:
    title: Patients by tumour type and site
    source: data/raw/melanoma.csv
    credit: Hospital records of 400 patients, as printed in the STAT 8620 lecture notes
    steps:
      - totals: {}
      - rename: {tumour type: type}
      - long: {keep: [type], names: site, values: patients}
      - derive: {a_on_head: 'as.numeric(type == "A" & site == "Head/Neck")'}
    name_rows_by: [type, site]
  reordered:
    # A partition sets each row and column against those before it, so the suspect cell goes last.
    from: tumours
    steps:
      - levels: {type: [B, C, D, A], site: [Trunk, Extremities, Head/Neck]}

models:
  independent: {title: Independence, formula: patients ~ type + site, family: poisson}
  one_cell: {title: One cell freed, formula: patients ~ type + site + a_on_head, family: poisson}
  saturated: {title: Saturated, formula: patients ~ type * site, family: poisson, diagnose: false}

estimates:
  expected: {expected: &table {rows: type, columns: site, counts: patients}}
  adjusted: {adjusted_residuals: *table}
  excess:
    coefficients: {model: one_cell, names: [a_on_head], exponentiate: true}

comparisons:
  tests: {independence: *table}
  parts: {partition: {<<: *table, data: reordered}}
  nested: {anova: {models: [independent, one_cell, saturated]}}
  ranking: {compare: {models: [independent, one_cell, saturated]}}

figures:
  mosaic:
    mosaic: *table
    caption: Each tile's area is its number of patients. Blue tiles hold more than independence predicts, and red ones fewer.
