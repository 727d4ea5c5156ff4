"""Every table of Shang (2017) beside ours, from two backtests with `"preset": "paper"`.

    python -m benchmarks.paper [--means]

Each cell is ours (the paper's), times 100. The exit status is 1 if a target is missed.
"""

import argparse
import sys

import pandas as pd

from benchmarks.harness import Json, run_panel, shared_file, verdict
from tests.servers import Service

LEVELS = ["total", "sex", "state", "sex*state"]


def cells(result: Json) -> dict[tuple[str, str, str, str], float]:
    """By metric, method, level and horizon, as the paper's table names them."""
    return {
        (metric, row["method"], row["level"], str(row.get("h", "mean"))): value
        for row in result["scores"] + result["summary"]
        for metric, value in (row | {"interval_score": row["intervals"][0]["score"]}).items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--means", action="store_true", help="only the means over horizons")
    only_means = parser.parse_args().means
    table = pd.read_csv(shared_file("paper/tables.csv"), dtype={"h": str})
    study = {"preset": "paper", "horizon": 20, "first_origin": 1983, "per": 100}
    with Service() as service:
        service.await_ready()
        results = {
            exposure: run_panel(service, "australia_infant", exposure=exposure, **study)[0]
            for exposure in ("forecast", "actual")
        }
    ours = {exposure: cells(result) for exposure, result in results.items()}
    table["ours"] = [
        ours[row.exposure][row.metric, row.method, row.level, row.h] for row in table.itertuples()
    ]
    table["cell"] = [f"{row.ours:.3f} ({row.value_x100:.3f})" for row in table.itertuples()]
    means = table[table["h"] == "mean"]
    shown = means if only_means else table
    for (metric, exposure), part in shown.groupby(["metric", "exposure"], sort=False):
        wide = part.set_index(["method", "h", "level"])["cell"].unstack(sort=False)
        print(f"\n{metric}, {exposure} exposure\n{wide[LEVELS].to_string()}")
    print("\nshare covered by the 80% intervals, forecast exposure")
    for row in results["forecast"]["summary"]:
        print(f"  {row['method']:10} {row['level']:10} {row['intervals'][0]['covered']:.0%}")

    means = means.assign(off=(means["ours"] / means["value_x100"] - 1).abs())
    points = means.query("metric in ('mafe', 'rmsfe_pooled') and method in ('base', 'bottom_up')")
    scores = means.query("metric == 'interval_score'")
    top = scores["level"].isin(LEVELS[:2])
    checks = [
        ("MAFE and RMSFE of base and bottom_up", points, 0.03),
        ("interval scores, top two levels", scores[top], 0.3),
        ("interval scores, other levels", scores[~top], 0.2),
    ]
    met = [
        verdict(part["off"].max() <= most, f"{what}: within {part['off'].max():.1%} ({most:.0%})")
        for what, part, most in checks
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
