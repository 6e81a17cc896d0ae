name: Two towns
description: Every kind of task.
data: {source: towns.csv, series: [Ashby, Brill], unit: persons}
plugins: [plugin.py]
seed: 3
x-short: &short {model: linear, history: 10, label: short}
models:
  - naive
  - *short
  - doubling
  - {model: doubling, fix: {period: 20}, label: slow}
  - {model: hamilton_perry, damping: [0.5, 1]}
  - {model: scaled, inner: naive, totals: {source: totals.csv, origin: 2000}}
  - {model: highest, members: [naive, short]}
  - {forecasts: totals.csv, origin: 2000, label: office}
metrics: [mape, worst_miss, coverage_80]
tasks:
  - {name: holdout, kind: forecast, train: [1980, 2000], test: [2001, 2010]}
  - {name: rolling, kind: forecast, origins: [2000, 2010], horizon: 10, history: 20}
  - {kind: intercensal, censuses: [1980, 2000, 2020], models: [linear, geometric]}
  - {kind: fit, train: [1980, 2010], models: [doubling]}
  - {kind: projection, to: 2030, models: [doubling, *short]}
