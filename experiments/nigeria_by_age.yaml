name: Nigeria by age and sex
description: >-
  Nigeria's age structure to 2050, beside the UN's medium projection. The data are the UN's 2024
  estimates for every tenth year to 2020. The UN's projection starts from 2023, and assumes how
  fertility will fall. These models carry forward only what the age structures have shown.
data: {source: world_by_age, series: [NGA], by: [age, sex], basis: estimate}
yardstick: un_projection

models:
  - naive
  - lin_exp
  - hamilton_perry
  - {model: hamilton_perry, intervals: 2, label: hamilton_perry-2}
  - {model: hamilton_perry, scale_to: lin_exp, label: hamilton_perry-scaled}
  - auto

metrics: [age_error, mape, coverage_80]

tasks:
  - {name: back-test, kind: forecast, origins: [1980, 1990, 2000, 2010], horizon: 10}
  - {name: outlook, kind: projection, to: 2050}
