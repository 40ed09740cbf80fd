"""Object storage, against moto on loopback."""

import json
import socket
import sys
import urllib.request

import pytest
from moto.server import ThreadedMotoServer
from pyarrow.fs import LocalFileSystem

from margin.support import interrupt, storage
from margin.support.errors import InputError, without_secrets


@pytest.fixture(scope="module")
def server():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server.start()
        address = "127.0.0.1:{1}".format(*server.get_host_and_port())
        urllib.request.urlopen(urllib.request.Request(f"http://{address}/votes", method="PUT"))
        yield address
        server.stop()


@pytest.fixture
def s3(server):
    return lambda key: (
        f"s3://user:hunter2@votes/{key}?region=us-east-1&scheme=http&endpoint_override={server}"
    )


def test_a_write_is_one_upload(s3, caplog):
    with caplog.at_level("INFO", "werkzeug"):
        storage.write(s3("one/deep/a b#1.txt"), b"hello")
    assert caplog.messages
    assert all(
        "/votes/one/deep/a%20b%231.txt" in line and ".partial" not in line
        for line in caplog.messages
    )
    assert storage.read(s3("one/deep/a b#1.txt")) == b"hello"


def test_a_solve_resumes_and_keeps_the_password_to_itself(s3, cli):
    words = "solve", "--checkpoint", s3("c.arrow"), "--json", s3("r.json")
    assert cli(*words).returncode == 0
    again = cli(*words)
    assert "Resuming" in again.stderr
    stored = storage.read(s3("r.json")).decode()
    assert json.loads(stored)["upper"] == 64
    assert (
        "hunter2"
        not in stored + again.stderr + again.stdout + cli("count", s3("missing.blt")).stderr
    )


def test_a_sweep_over_a_glob(s3, cli, table_1, tmp_path):
    for name in ("my wards/a 1.blt", "my wards/north/b.blt", "my wards/notes.txt"):
        storage.write(s3(name), table_1.read_bytes())
    assert [storage.name_of(uri) for uri in storage.matching(s3("my wards/*.blt"))] == ["a 1.blt"]
    plan = {"elections": [s3("my wards/**/*.blt")], "output": s3("out"), "engine": "inline"}
    (tmp_path / "plan.yaml").write_text(json.dumps(plan))
    assert cli("sweep", tmp_path / "plan.yaml").returncode == 0
    assert len(storage.matching(s3("out/*.json"))) == 2
    assert storage.exists(s3("out/results.parquet"))


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("s3://key:se/cret@bucket/a", "s3://key:***@bucket/a"),
        ("abfs://box/a?sig=abc&se=1", "abfs://box/a?sig=***&se=1"),
        ("hdfs://host:8020/a@b", "hdfs://host:8020/a@b"),
    ],
)
def test_secrets_are_blanked(given, shown):
    assert without_secrets(given) == shown


def test_an_azure_blob_is_never_opened_for_writing(tmp_path, monkeypatch):
    target, local = tmp_path / "result.json", LocalFileSystem()
    target.write_text("old")

    class FlatNamespace:
        type_name, copy_file, delete_file = "abfs", local.copy_file, local.delete_file

        def open_output_stream(self, path, compression):
            assert path != str(target)
            return local.open_output_stream(path)

        def move(self, *_):
            raise NotImplementedError

    monkeypatch.setattr(storage, "_remote", lambda uri: (FlatNamespace(), str(target)))
    storage.write("abfs://box/result.json", b"new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("result.json", "new")
    ]


def test_a_uri_that_needs_a_missing_library_gets_a_message(cli, monkeypatch, tmp_path):
    (tmp_path / "fsspec.py").write_text("raise ImportError('No module named fsspec')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "fsspec", raising=False)
    done = cli("count", "fsspec+memory://votes/a.blt")
    assert (done.returncode, "fsspec" in done.stderr.partition("cannot be")[2]) == (2, True)


def test_a_remote_path_acts_as_a_local_one(s3, cli, cli_json, table_1):
    for name in ("job/wards/deep/er/a.blt", "job/b.blt"):
        storage.write(s3(name), table_1.read_bytes())
    assert len(storage.matching(s3("job/**"))) == 2
    assert cli_json("count", s3("job/wards"))["ballots"] == 60
    storage.write(s3("job/configs/one.yaml"), b"file: ../b.blt")
    assert cli_json("solve", "--config", s3("job/configs/one.yaml"))["upper"] == 2
    storage.write(
        s3("job/configs/all.yaml"), b"elections: ['../**/*.blt']\noutput: ../out\nengine: inline"
    )
    assert "2 runs: 2 exact" in cli("sweep", s3("job/configs/all.yaml")).stdout
    assert storage.exists(s3("job/out/results.csv"))


def test_a_write_to_a_server_that_never_answers_can_be_interrupted(monkeypatch):
    monkeypatch.setattr(storage, "_SECONDS_ONCE_INTERRUPTED", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, interrupt.catching():
        options = f"scheme=http&endpoint_override=127.0.0.1:{silent.getsockname()[1]}"
        assert (
            storage._remote(f"gs://anonymous@votes/a?{options}")[0]
            .__reduce__()[1][0]["retry_time_limit"]
            .seconds
            == 20
        )
        interrupt.requested.set()
        with pytest.raises(InputError, match="interrupted"):
            storage.write(f"gs://anonymous@votes/a?{options}&retry_limit_seconds=1", b"")


@pytest.mark.parametrize(
    ("separator", "names"),
    [
        ("/", {"/a/b/x.csv": "x.csv"}),
        ("/", {"/a/b/x.csv": "b/x.csv", "/a/bc/y.csv": "bc/y.csv"}),
        ("\\", {r"C:\Audit\cvr\x.csv": "x.csv", r"C:\Audit\cvr\more\y.csv": "more/y.csv"}),
        ("\\", {r"C:\cvr\x.csv": "C/cvr/x.csv", r"D:\y.csv": "D/y.csv"}),
        ("\\", {r"\\host\share\x.csv": "host/share/x.csv", r"C:\y.csv": "C/y.csv"}),
    ],
)
def test_copies_keep_their_places_below_one_folder_on_any_system(separator, names):
    assert storage.below_their_common_folder(list(names), separator) == names
