"""The files in configs/ and the bundled example are what they claim to be."""

import json
import tomllib
from importlib import resources

import jsonschema
import pytest
import yaml

from margin.example import synthetic_ward
from margin.formats import blt, yaml_file
from margin.settings import ALIASES, FIELDS, Settings
from margin.sweeps.config import load_config
from tests.conftest import ROOT

CONFIGS = ROOT / "configs"


def test_the_default_config_holds_the_defaults():
    assert yaml_file.load(str(CONFIGS / "default.yaml")) == Settings()


def test_the_other_examples_load():
    assert yaml_file.load(str(CONFIGS / "lost-ballots.yaml")).changes == "add"
    assert len(load_config(str(CONFIGS / "sweep.yaml"), {}).chains) == 3


@pytest.mark.parametrize(
    ("name", "chains"),
    [
        ("us-minlp", 32),
        ("us-mccormick", 32),
        ("us-piecewise", 64),
        ("real-elections", 28),
        ("act2013-fixed-rounds", 4),
    ],
)
def test_the_papers_experiments_load(name, chains, data, tmp_path):
    text = (
        (CONFIGS / "paper" / f"{name}.yaml")
        .read_text()
        .replace("../../data/elections", str(data.resolve()))
    )
    (tmp_path / "plan.yaml").write_text(text)
    assert len(load_config(str(tmp_path / "plan.yaml"), {}).chains) == chains


def test_the_cloud_config_fits_rays_schema():
    schema = json.loads((resources.files("ray") / "autoscaler" / "ray-schema.json").read_text())
    cluster = yaml.safe_load((CONFIGS / "cluster" / "aws.yaml").read_text())
    jsonschema.validate(cluster, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(cluster | {"max_worker": 1}, schema)


def test_the_runtime_environments_install_what_the_package_needs():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    job = yaml.safe_load((CONFIGS / "cluster" / "rayjob.yaml").read_text())["spec"][
        "runtimeEnvYAML"
    ]
    for text in ((CONFIGS / "cluster" / "runtime-env.yaml").read_text(), job):
        assert yaml.safe_load(text)["pip"] == [
            package for package in needed if not package.startswith("ray")
        ]


def test_the_job_that_takes_its_cluster_down_writes_its_results_elsewhere():
    job = yaml.safe_load((CONFIGS / "cluster" / "rayjob.yaml").read_text())["spec"]
    words = job["entrypoint"].split()
    assert words[words.index("--output") + 1].startswith("s3://")


def test_the_example_comes_from_its_generator():
    assert (ROOT / "margin" / "example.blt").read_text() == blt.write(synthetic_ward())


def test_every_setting_is_documented():
    page = (ROOT / "docs" / "settings.md").read_text() + (ROOT / "docs" / "files.md").read_text()
    assert [name for name in (*FIELDS, *ALIASES) if f"`{name}`" not in page] == []
