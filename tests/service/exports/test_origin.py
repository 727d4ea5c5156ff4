"""A download says which job it is from, and what it is of."""

import io
from urllib.parse import quote

import pandas as pd
import pyarrow.parquet as pq

from service.example import example_request


def test_files_name_their_job_its_filter_and_the_version(service):
    request = example_request("forecast") | {"filter": {"region": ['Nörth"/']}}
    for row in request["series"]:
        row["region"] = row["region"].replace("North", 'Nörth"/')
    job = service.submit(request | {"indicators": [{"kind": "events"}]})
    version, start = service.result(job)["provenance"]["version"], f"forecast-{job['id'][:8]}"

    def fetched(route, name):
        response = service.client.get(f"{job['links']['self']}/{route}")
        assert response.headers["content-disposition"].endswith(
            f'''"{start}-{name.replace("ö", "_")}"; filename*=UTF-8\'\'{start}-{quote(name)}'''
        )
        return io.BytesIO(response.content)

    fetched("archive", "region-Nörth.ratecast")
    fetched("input", "region-Nörth-input.json")
    table = fetched("table?format=parquet&table=indicators", "indicators-region-Nörth.parquet")
    assert pq.read_schema(table).metadata == {
        b"ratecast.job": job["id"].encode(),
        b"ratecast.version": version.encode(),
        b"ratecast.scope": 'only region: Nörth"/'.encode(),
    }
    book = fetched("table?format=xlsx", "region-Nörth.xlsx")
    settings = pd.read_excel(book, "settings", engine="calamine", index_col=0)["value"]
    assert settings[["job", "version"]].tolist() == [f'"{job["id"]}"', f'"{version}"']

    plain, asked = (
        pd.read_csv(fetched(f"result?format=csv{more}", "region-Nörth.csv"))
        for more in ("", "&provenance=true")
    )
    origin = {"job": job["id"], "version": version, "scope": 'only region: Nörth"/'}
    assert asked.equals(plain.assign(**{f"ratecast.{it}": own for it, own in origin.items()}))
