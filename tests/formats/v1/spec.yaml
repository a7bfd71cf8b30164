version: 1
markets:
  simulated: simulated.csv
models:
  - {model: hs, window: 250}
  - garch-t
windows: 300
refit_every: 20
levels: 0.95
positions: long
periods:
  spring: [2021-03-01, 2021-05-31]
groups:
  every: [simulated]
output: stored
