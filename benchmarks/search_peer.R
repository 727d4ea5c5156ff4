# Times R's auto.arima for search.py. Reads series as JSON, and writes what it chose as JSON.
suppressMessages(library(forecast))

search <- function(series) {
  y <- ts(series$y, frequency = series$season_length)
  started <- proc.time()
  fit <- auto.arima(y)
  spent <- proc.time() - started
  list(
    seconds = spent[["user.self"]] + spent[["sys.self"]],
    orders = fit$arma[c(1, 6, 2, 3, 7, 4)],
    constant = any(c("intercept", "drift") %in% names(fit$coef))
  )
}

input <- file("stdin")
sample <- jsonlite::fromJSON(readLines(input, warn = FALSE), simplifyDataFrame = FALSE)
close(input)
invisible(auto.arima(LakeHuron))  # loading and byte-compiling are not timed
result <- list(version = format(packageVersion("forecast")), fits = lapply(sample, search))
cat(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA))
