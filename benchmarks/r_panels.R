# Writes public panels from R's packages as tidy CSV files, into the folder that is given.
# Debian has them as r-cran-aer, r-cran-epi, r-cran-plm, r-cran-popepi and r-cran-surveillance.

folder <- commandArgs(trailingOnly = TRUE)[1]

dataset <- function(name, package) get(data(list = name, package = package, envir = environment()))

save_panel <- function(name, ...) {
  write.csv(data.frame(...), file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}

band <- function(age) paste0(age %/% 10 * 10, "s")

with(dataset("M.dk", "Epi"), save_panel(
  "dk_deaths", period = P, sex, age_band = band(A), age = A, events = D, exposure = Y
))
with(dataset("testisDK", "Epi"), save_panel(
  "dk_testis_cancer", period = P, age_band = band(A), age = A, events = D, exposure = Y
))
with(dataset("DMepi", "Epi"), save_panel(
  "dk_diabetes", period = P, sex, age_band = band(A), age = A, events = X, exposure = Y.nD
))
with(dataset("USSeatBelts", "AER"), save_panel(
  "us_road_deaths", period = year, state, events = round(fatalities * miles), exposure = miles
))
with(dataset("Cigar", "plm"), save_panel(
  "us_cigarettes", period = 1900 + year, state, events = sales * pop, exposure = pop
))
with(dataset("DMepi", "Epi"), save_panel(
  "dk_diabetes_deaths", period = P, sex, age_band = band(A), age = A, events = D.DM, exposure = Y.DM
))
with(dataset("B.dk", "Epi"), save_panel(
  "dk_births", period = sprintf("%d-%02d", year, month), sex = rep(c("m", "f"), each = length(m)),
  events = c(m, f)
))
with(merge(dataset("popmort", "popEpi"), dataset("meanpop_fi", "popEpi")), save_panel(
  "fi_deaths", period = year, sex, age_band = band(agegroup), age = agegroup,
  events = round(haz * meanpop), exposure = meanpop
))
with(dataset("Guns", "AER"), save_panel(
  "us_prisoners", period = year, state, events = round(10 * prisoners * population),
  exposure = round(1e6 * population)
))

# A surveillance series is a matrix of periods by units.
cells <- function(name) {
  slots <- attributes(dataset(name, "surveillance"))
  data.frame(
    epoch = slots$epoch, unit = colnames(slots$observed)[col(slots$observed)],
    events = c(slots$observed), exposure = c(slots$populationFrac)
  )
}
day <- function(epoch) as.Date(epoch, origin = "1970-01-01")

with(cells("momo"), save_panel("dk_weekly_deaths", period = day(epoch), age = unit, events, exposure))
with(cells("rotaBB"), save_panel("de_rotavirus", period = day(epoch), age = unit, events))
with(cells("fluBYBW"), save_panel(
  "de_influenza", period = as.Date("2001-01-01") + 7 * (epoch - 1),
  state = substr(unit, 1, 1), district = unit, events
))
with(dataset("meningo.age", "surveillance"), save_panel(
  "fr_meningococcal", period = seq(as.Date("1985-01-01"), by = "month", length.out = length(week)),
  age = colnames(observed)[col(observed)], events = c(observed)
))

with(dataset("Produc", "plm"), save_panel(
  "us_unemployment", period = year, region, state, events = round(1000 * emp * unemp / (100 - unemp)),
  exposure = round(1e5 * emp / (100 - unemp))
))

# Monthly series side by side, as rows.
monthly <- function(name, series, column) {
  months <- sprintf("%d-%02d", floor(time(series) + 0.01), cycle(series))
  do.call(save_panel, setNames(
    list(name, months, colnames(series)[col(series)], c(series)), c("name", "period", column, "events")
  ))
}
monthly("uk_lung_deaths", cbind(m = mdeaths, f = fdeaths), "sex")
monthly("uk_road_casualties", Seatbelts[, c("drivers", "front", "rear")], "seat")
