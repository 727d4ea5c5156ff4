# Forecast a file through the API with httr and jsonlite: submit, poll, and save forecast.csv.
#   Rscript examples/client.R service/example/synthetic_deaths.csv
library(httr)
library(jsonlite)

server <- Sys.getenv("RATECAST_SERVER", "http://localhost:8000")
key <- add_headers(Authorization = paste("Bearer", Sys.getenv("RATECAST_KEY", "none")))

# Each dimension is a list, so that one with a single column stays an array in JSON.
request <- list(
  hierarchy = list(dimensions = list(list("sex"), list("region", "state"))),
  columns = list(period = "year", events = "deaths", exposure = "population"),
  per = 100000,
  horizon = 10
)

parsed <- function(response) fromJSON(content(response, "text", encoding = "UTF-8"))

call_api <- function(verb, path, ...) {
  response <- VERB(verb, paste0(server, path), key, ...)
  if (http_error(response)) stop(parsed(response)$detail, call. = FALSE)
  response
}

form <- list(
  request = toJSON(request, auto_unbox = TRUE),
  file = upload_file(commandArgs(trailingOnly = TRUE)[1])
)
response <- call_api("POST", "/v1/forecasts", body = form, encode = "multipart")
while (is.null((job <- parsed(response))$finished_at)) {
  Sys.sleep(as.numeric(headers(response)[["retry-after"]]))
  response <- call_api("GET", job$links$self)
}
if (job$status != "succeeded") {
  stop(if (is.null(job$error)) "The job was cancelled." else job$error$detail, call. = FALSE)
}

table <- call_api("GET", paste0(job$links$result, "?format=csv"))
writeBin(content(table, "raw"), "forecast.csv")
print(subset(read.csv("forecast.csv"), level == "total", c(period, point)))
