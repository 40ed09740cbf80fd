"""The real autoscaler, on Ray's fake multi-node provider."""

import json
import subprocess

import pyarrow.parquet

from margin.formats import blt
from tests.actors.conftest import marked, new_cluster, titled, wait_for
from tests.conftest import command
from tests.elections import TABLE_2, election_of

CONFIG = {
    "cluster_name": "test",
    "max_workers": 2,
    "idle_timeout_minutes": 0.05,
    "upscaling_speed": 1.0,
    "provider": {
        "type": "fake_multinode",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "solvers": {
            "resources": {"CPU": 1, "object_store_memory": 10**8},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 2,
        },
    },
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    "file_mounts_sync_continuously": False,
    **{
        f"{step}_commands": [] for step in ("initialization", "setup", "head_setup", "worker_setup")
    },
    **{f"{role}_start_ray_commands": [] for role in ("head", "worker")},
}


def test_a_sweep_over_k_adds_worker_nodes_and_they_go_afterwards(tmp_path):
    ballots = {ranking: 100 * count for ranking, count in TABLE_2.items()}
    (tmp_path / "ward.blt").write_text(blt.write(election_of(ballots, 4, 2)))
    (tmp_path / "plan.yaml").write_text(
        "elections: [ward.blt]\ngrid: {K: [1, 3, 9, 27]}\nmethod: orders\noutput: out\n"
    )
    with new_cluster() as cluster:
        provider = CONFIG["provider"] | {"gcs_address": cluster.address}
        (tmp_path / "cluster.json").write_text(json.dumps(CONFIG | {"provider": provider}))
        cluster.start_head(
            "--num-cpus=0",
            "--include-dashboard=false",
            f"--autoscaling-config={tmp_path / 'cluster.json'}",
            RAY_FAKE_CLUSTER="1",
            AUTOSCALER_UPDATE_INTERVAL_S="1",
            RAY_enable_autoscaler_v2="0",
        )

        def workers():
            return len(titled(marked(cluster.mark), "raylet --raylet_socket_name")) - 1

        assert workers() == 0
        words = command("sweep", tmp_path / "plan.yaml", "--address", cluster.address)
        sweep = subprocess.Popen(words, env=cluster.env, stdout=subprocess.DEVNULL)
        wait_for(lambda: workers() == 2)
        assert sweep.wait(timeout=120) == 0
        wait_for(lambda: workers() == 0)
    lowers = pyarrow.parquet.read_table(tmp_path / "out" / "results.parquet")["lower"].to_pylist()
    assert lowers == sorted(lowers)
    assert lowers[0] < lowers[-1]
