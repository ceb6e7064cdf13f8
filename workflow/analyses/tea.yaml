version: 1
title: The lady tasting tea
question: Could she tell whether the milk or the tea had been poured first?
topic: Contingency tables
order: 14

data:
  cups:
    title: Cups by truth and guess
    source: data/raw/tea.csv
    credit: Fisher's experiment, as printed in the STAT 8620 lecture notes
    steps:
      - totals: {}
      - rename: {poured first: first, guessed milk: Milk, guessed tea: Tea}
      - long: {keep: [first], names: guess, values: count}

models:
  guessing: {title: Guessing, formula: count ~ first + guess, family: poisson}

estimates:
  table: {crosstab: &table {rows: first, columns: guess, counts: count}}

comparisons:
  exact: {exact_test: {<<: *table, alternative: greater}}
  large_sample: {independence: *table}
