name: Nigeria by age and sex
description: >-
  Nigeria's age structure to 2050, beside the UN's medium projection. The data are the UN's
  estimates to 2020, and its projection starts from 2023. auto and stochastic_cohort_component
  forecast how fertility will fall. The other models carry forward what the ages have shown.
data: {source: world_by_age, series: [NGA], by: [age, sex], basis: estimate}
yardstick: un_projection

models:
  - naive
  - lin_exp
  - hamilton_perry
  - {model: hamilton_perry, intervals: 2, label: hamilton_perry-2}
  - {model: hamilton_perry, scale_to: lin_exp, label: hamilton_perry-scaled}
  - stochastic_cohort_component
  - auto

metrics: [age_error, mape, coverage_80]

tasks:
  - {name: back-test, kind: forecast, origins: [1980, 1990, 2000, 2010], horizon: 10}
  - {name: outlook, kind: projection, to: 2050}
