version: 1
title: The Challenger O-rings
question: What did earlier launches say about launching at 31 °F?
topic: Binary responses
order: 21
labels: {temperature: Temperature (°F), pressure: Pressure (psi)}

data:
  launches:
    title: Launches before the accident
    source: data/raw/challenger.csv
    credit: Dalal, Fowlkes and Hoadley (1989), by way of R's vcd package. Other printings give launches 8 and 10 higher pressures
    steps:
      - rename: {temperature (F): temperature, pressure (psi): pressure}
    name_rows_by: [launch]

models:
  cold: {title: Temperature, formula: "cbind(distressed, rings - distressed) ~ temperature", family: binomial}
  both: {title: Temperature and pressure, formula: "cbind(distressed, rings - distressed) ~ temperature + pressure", family: binomial, diagnose: false}

estimates:
  forecast:
    predict: {model: cold, at: {temperature: [31, 53, 70]}}
    caption: The probability that one ring is distressed, with 95% intervals.

comparisons:
  terms: {drop1: {model: both}}

figures:
  fitted:
    curves: {x: temperature, y: distressed / rings, models: [cold], span: [30, 82]}
    y_label: Share of rings distressed
    caption: The fit and its 95% band. Everything to the left of the coldest launch is extrapolation.
