# Invents series, and records what auto.arima makes of them, for test_arima_invented.py:
#   Rscript tests/core/models/invented_arima.R > tests/core/models/invented_arima.jsonl
suppressMessages(library(forecast))
set.seed(1)

record <- function(y, season_length) {
  y <- round(as.numeric(y), 3)
  fit <- auto.arima(ts(y, frequency = season_length))
  ahead <- forecast(fit, h = 6, level = 80)
  found <- list(
    version = format(packageVersion("forecast")), season_length = season_length, y = y,
    order = fit$arma[c(1, 6, 2)], seasonal_order = fit$arma[c(3, 7, 4)],
    constant = any(c("intercept", "drift") %in% names(fit$coef)),
    aicc = fit$aicc, mean = as.numeric(ahead$mean), upper80 = as.numeric(ahead$upper)
  )
  cat(jsonlite::toJSON(found, auto_unbox = TRUE, digits = 6), "\n", sep = "")
}
arma <- function(n) arima.sim(list(ar = runif(1, -0.5, 0.8), ma = runif(1, -0.6, 0.6)), n)

for (i in 1:20) {
  record(10 + arma(40), 1)
  record(cumsum(runif(1, -1, 1) + arma(40)), 1)
  record(cumsum(cumsum(rnorm(40, sd = 0.3))) + rnorm(40), 1)
}
for (season_length in c(4, 12)) {
  for (strength in c(0, 0.5, 2, 4, 8)) {
    season <- strength * rep(rnorm(season_length), length.out = 60)
    record(season + arma(60), season_length)
    record(season + cumsum(arma(60)), season_length)
  }
}
