version: 1
title: Clothing and rated intelligence
question: Were better-dressed schoolchildren rated as more able?
topic: Contingency tables
order: 11
labels: {clothing: Standard of clothing, rating: Rated intelligence}

data:
  children:
    title: Children by clothing and rating
    source: data/raw/clothing.csv
    credit: Ratings of 1,725 schoolchildren, as printed in the STAT 8620 lecture notes
    steps:
      - totals: {}
      - long: {keep: [clothing], names: rating, values: count}
      - levels: {clothing: as printed}
      - derive: {scores: as.numeric(clothing) * as.numeric(rating)}
    name_rows_by: [clothing, rating]

models:
  independent: {title: Independence, formula: count ~ clothing + rating, family: poisson, diagnose: false}
  uniform: {title: Linear by linear, formula: count ~ clothing + rating + scores, family: poisson}
  saturated: {title: Saturated, formula: count ~ clothing * rating, family: poisson, diagnose: false}

estimates:
  table: {crosstab: &table {rows: clothing, columns: rating, counts: count}}
  association: {association: *table}
  local: {local_odds_ratios: *table}
  common: {coefficients: {model: uniform, names: [scores], exponentiate: true}}

comparisons:
  nested: {anova: {models: [independent, uniform, saturated]}}

figures:
  shares:
    stacked: *table
    height: 3
    x_label: Share of the children
    caption: Ratings by standard of clothing. Later letters are higher ratings.
