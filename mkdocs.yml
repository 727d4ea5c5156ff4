site_name: ratecast
theme:
  name: readthedocs
  # It would be fetched from another site.
  highlightjs: false
# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Guide:
      - guide/first-forecast.md
      - guide/by-age.md
      - guide/cancer.md
      - guide/scenarios.md
      - guide/population-projection.md
      - guide/excess-deaths.md
      - guide/weekly.md
      - guide/months-and-years.md
      - guide/regressors.md
      - guide/publishing.md
      - guide/revisions.md
      - guide/nightly.md
      - guide/page.md
      - guide/python.md
  - Reference:
      - reference/command-line.md
      - reference/api.md
      - reference/requests.md
      - reference/results.md
      - reference/data.md
      - reference/files.md
      - reference/exports.md
      - reference/report.md
      - reference/codes.md
      - reference/settings.md
  - Methods:
      - methods/accuracy.md
      - methods/forecasts.md
      - methods/long-run.md
      - methods/ages.md
      - methods/arima.md
      - methods/shocks.md
      - methods/populations.md
      - methods/projections.md
      - methods/indicators.md
      - methods/excess.md
      - methods/late-reports.md
      - methods/disclosure.md
  - Operations:
      - operations/installing.md
      - operations/service.md
      - operations/speed.md
      - operations/upgrading.md
      - operations/architecture.md
      - operations/jobs.md
