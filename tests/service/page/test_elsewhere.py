"""The page's main job in Firefox, against a deployment on PostgreSQL and Redis."""

import shutil

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from service.example import EXAMPLE_FILE
from tests.browser import TIMEOUT_MS
from tests.servers import Service, Worker, until


@pytest.fixture
def firefox(tmp_path, monkeypatch):
    """The system's own, which Playwright cannot drive. It saves files in `tmp_path`."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (program and (driver := shutil.which("geckodriver"))):
        pytest.skip("needs firefox and geckodriver")
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    options = webdriver.FirefoxOptions()
    options.binary_location = program
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.implicitly_wait(TIMEOUT_MS / 1000)
        yield browser


def test_from_upload_to_report_in_firefox_on_postgres_and_redis(postgres, redis, firefox, tmp_path):
    def find(path):
        return firefox.find_element(By.XPATH, path)

    options = {"database_url": postgres.new_database(), "broker_url": redis.url, "workers": 1}
    with Worker(**options), Service(**options) as service:
        firefox.get(service.url)
        find("//input[@id='file']").send_keys(str(EXAMPLE_FILE))
        find("//*[@id='reading'][contains(., '1984 to 2023')][contains(., 'state × sex (12)')]")
        find("//button[.='Run the forecast']").click()
        find("//button[.='Download CSV']").click()
        # Firefox makes an empty file first, and then moves the whole one over it.
        [file] = until(
            lambda: [it for it in tmp_path.glob("forecast-*.csv") if it.stat().st_size],
            "the download",
        )
        table = pd.read_csv(file)
        assert len(table) == 27 * 10

        firefox.get(find("//a[.='Open the report']").get_attribute("href"))
        find("//*[@id='fan']//*[@class='js-line']")
        shown = find("//*[@id='fan-facts']//dt[.='Forecast, 2024']/../dd").text
        assert float(shown.replace(",", "")) == pytest.approx(table["point"][0], rel=1e-3)
