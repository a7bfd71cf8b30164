# "Forecasting Liquidity-Adjusted VaR: A conditional EVT-copula approach": its seven models,
# window, levels and forecast period. Ten Stockholm stocks stand in for its sixty.
# The quotes are not shipped. Pass a folder that holds quotes/abb.csv and the others:
#   varbt run configs/studies/liquidity-var.yaml --data FOLDER
markets:    # no tick: the prices are adjusted for splits, and the tick sizes changed
  abb: {file: quotes/abb.csv, bid: bid, ask: ask}
  assa_abloy_b: {file: quotes/assa_abloy_b.csv, bid: bid, ask: ask}
  axfood: {file: quotes/axfood.csv, bid: bid, ask: ask}
  handelsbanken_a: {file: quotes/handelsbanken_a.csv, bid: bid, ask: ask}
  hexagon_b: {file: quotes/hexagon_b.csv, bid: bid, ask: ask}
  holmen_b: {file: quotes/holmen_b.csv, bid: bid, ask: ask}
  latour_b: {file: quotes/latour_b.csv, bid: bid, ask: ask}
  sandvik: {file: quotes/sandvik.csv, bid: bid, ask: ask}
  seb_a: {file: quotes/seb_a.csv, bid: bid, ask: ask}
  swedbank_a: {file: quotes/swedbank_a.csv, bid: bid, ask: ask}
groups:    # the paper counts by country: add a line for each
  sweden: [abb, assa_abloy_b, axfood, handelsbanken_a, hexagon_b, holmen_b, latour_b, sandvik,
           seb_a, swedbank_a]
models:
  - weiss-copula
  - bangia-copula
  - heude-copula
  - weiss-direct
  - bangia-direct
  - heude-direct
  - arma11-egarch-sstd-evt    # the plain VaR benchmark
windows: [1000]
refit_every: 1
levels: [0.95, 0.99, 0.995]
positions: [long]
start: 2016-04-12
end: 2020-10-30
significance: 0.10    # the paper counts a rejection at 10% as a failure
output: ../../results/liquidity-var
