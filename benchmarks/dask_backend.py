"""The same groups through joblib's Dask backend, on a local cluster. Needs `pip install "dask[distributed]"`."""

import cases
import joblib
import pandas as pd
from distributed import Client

import fitkit

if __name__ == "__main__":
    table = cases.vft_series(20_000)
    serial = fitkit.fit_groups(table, "vft", by="series", ci="profile").to_frame()
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        with joblib.parallel_config(backend="dask"):
            distributed = fitkit.fit_groups(table, "vft", by="series", ci="profile", jobs=-1).to_frame()
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    pd.testing.assert_frame_equal(serial, distributed, check_exact=True)
    print(f"{len(serial):,} series, identical to the serial run; tasks on each worker: {sorted(tasks.values())}")
