# Every kind of table and figure, on the oracle's data.
version: 1
data:
  d: {source: data/raw/d.csv}
  totalled: {from: d, steps: [{group: {by: [g, h], sum: [count]}}]}
models:
  counts: {formula: count ~ x + g, family: poisson, diagnose: false}
  line_counts: {formula: count ~ x, family: poisson, diagnose: false}
  chance: {formula: left ~ x, family: binomial, diagnose: false}
  line: {type: lm, formula: positive ~ x + z, diagnose: false}
  own: {formula: positive ~ x, family: {variance: mu^1.5}, link: {power: 0.5}}
  fixed_theta: {formula: spread ~ x, family: {theta: 3}, diagnose: false}
  smooth: {type: gam, formula: wave ~ s(x)}
  several: {type: multinomial, formula: grade ~ x}
  ordered: {type: ordinal, formula: grade ~ x + g, diagnose: false}
  hazard: {type: cox, formula: "Surv(positive, event) ~ x + g"}
  lifetime: {type: censored, formula: "Surv(positive, event) ~ x + g", diagnose: false}
  sites: {type: mixed, formula: growth ~ x + g + (1 | site), diagnose: false}
  zeros: {type: hurdle, formula: I(spread * left) ~ x, diagnose: false}
  some: {formula: count ~ x + g, family: poisson, subset: g != "a", offset: z / 9, diagnose: false}
  grouped_rows: {formula: left ~ x + g, family: binomial, weights: count + 1, diagnose: false}
estimates:
  ordered_ratios: {coefficients: {model: ordered, method: wald, exponentiate: true}}
  lifetime_limits: {coefficients: {model: lifetime, method: wald, level: 0.9}}
  turning: {delta: {model: line, functions: {Ratio: x / z}, covariance: HC3}}
  hazard_twice: {delta: {model: hazard, functions: {Twice: 2 * x}, exponentiate: true}}
  median_dose: {effective_dose: {model: chance, p: [0.5, 0.75]}}
  equal: {hypothesis: {model: line, equations: [x = 2 * z, Intercept = 1]}}
  totals: {predict_totals: {data: d, by: g, n: 49}}
  surviving: {survival: {model: hazard, times: [1, 2]}}
  weighted_slopes: {effects: {model: grouped_rows}}
  by_group: {effects: {variables: x, by: g, level: 0.9}}
  site_means: {means: {model: sites, factors: g}}
  end_to_end: {effects: {variables: x, extremes: x}}
  site_slopes: {effects: {model: sites}}
  cells: {crosstab: {rows: g, columns: h}}
  due: {expected: {rows: g, columns: h}}
  gaps: {adjusted_residuals: {rows: g, columns: h}}
  shares: {risks: {rows: g, columns: left, level: 0.9}}
  fourfold: {two_by_two: {rows: left, columns: right}}
  adjacent: {local_odds_ratios: {rows: g, columns: grade}}
  strength: {association: {rows: g, columns: grade}}
  parts: {partition: {rows: g, columns: h}}
  unrelated: {independence: {rows: g, columns: grade, trend: true}}
  even: {given_proportions: {counts: count + 1, proportions: x}}
  robust: {coefficients: {covariance: HC1, cluster: site}}
  resampled: {bootstrap: {n: 20}}
  future: {predict: {at: {x: [1, 9], g: [a]}, interval: prediction}}
  nested: {variance_components: {mean_squares: {a: 9, b: 2}, sizes: [4, 3]}}
  cube: {three_way: {by: [g, h, left]}}
  against_last: {reference_odds_ratios: {rows: g, columns: h}}
  sampled: {exact_test: {rows: g, columns: h, simulations: 200}}
  slopes: {effects: {model: several, at: {x: [1, 2]}}}
  adjusted: {means: {factors: g}}
  pairs: {contrasts: {factor: g, scale: response}}
  first: {describe: {columns: [x, g], by: h, tests: true}}
  medians: {kaplan_meier: {formula: "Surv(count, event) ~ h"}}
  both: {regression_table: {models: [counts, fixed_theta], exponentiate: true}}
comparisons:
  in_order: {anova: {}}
  left_out: {drop1: {model: line}}
  site_terms: {drop1: {model: sites, test: F}}
  every_subset: {all_subsets: {criterion: aicc, keep: x}}
  ranked: {compare: {models: [counts, line_counts], criterion: bic}}
  wider: {add1: {scope: "h + x:g", test: score}}
  chosen: {step: {model: several, criterion: bic}}
checks:
  adequate: {goodness_of_fit: {}}
  parallel: {proportional_odds_test: {model: ordered}}
  steady: {proportional_hazards_test: {model: hazard}}
  power: {box_cox: {model: line}}
  deviances: {simulate_deviance: {n: 19}}
  scaled: {residuals: {kind: pearson, standardized: true}}
  spread_test: {dispersion_test: {}}
  link: {link_test: {}}
  grouped: {hosmer_lemeshow: {model: chance}}
  inflation: {vif: {model: line}}
  moves: {dfbetas: {}}
  simulations: {simulation_checks: {}}
  largest: {residuals: {kind: quantile}}
figures:
  trees: {forest: {table: both}}
  steps: {kaplan_meier: {formula: "Surv(count, event) ~ h"}}
  by_x: {effect: {model: several, variable: x}}
  band: {effect: {model: smooth, variable: x}}
  ratios: {coefficients: {matching: "g:", exponentiate: true}}
  against_fitted: {residuals: {kind: pearson}}
  seen: {observed: {}}
  cook: {influence: {}}
  slopes_plot: {effects: {table: slopes}}
  means_plot: {means: {table: adjusted}}
  both_plot: {models: {models: [counts, fixed_theta]}}
  in_groups: {binned: {model: chance}}
  points: {curves: {x: x, y: count, models: [line_counts]}}
  limits: {intervals: {table: robust}}
  doses: {intervals: {table: median_dose}}
  ahead: {intervals: {table: future}}
  criteria: {subsets: {table: every_subset}}
  slope_profile: {profile: {name: x}}
  regions: {contours: {model: chance}}
  curves_by_g: {survival: {model: hazard, variable: g}}
  drift: {proportional_hazards: {model: hazard}}
  scores: {qq: {}}
  hanging: {rootogram: {model: zeros}}
  site_effects: {random_effects: {model: sites}}
  spreads: {mean_variance: {models: [counts]}}
  powers: {box_cox: {model: line}}
  drawn_deviances: {simulated_deviance: {table: deviances}}
  tiles: {mosaic: {rows: g, columns: h}}
  bars: {stacked: {rows: g, columns: h}}
  heat: {heat_map: {data: totalled, rows: g, columns: h, value: count}}
