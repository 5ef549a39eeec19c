"""The files of conf/, and the studies that name them."""

import json
import shutil
from pathlib import Path

import pytest
from omegaconf import OmegaConf

import spnlab
from spnlab.lab.config.application import CONFIG_FOLDER
from spnlab.lab.config.options import group_defaults, registered
from spnlab.studies.runs import load_studies
from spnlab.studies.study import read_study


def content(path):
    return OmegaConf.to_container(OmegaConf.load(CONFIG_FOLDER / path))


def names(group):
    return sorted(path.stem for path in (CONFIG_FOLDER / group).glob("*.yaml"))


@pytest.mark.parametrize("group", ["model", "estimator"])
def test_each_model_and_estimator_has_a_file(group):
    assert names(group) == sorted(registered(group))


@pytest.mark.parametrize(
    ("group", "name"), [(group, name) for group in ("model", "estimator") for name in names(group)]
)
def test_a_file_holds_the_defaults_of_its_function(group, name):
    # As JSON, 1 differs from 1.0, as it does in a run's id.
    written, declared = content(f"{group}/{name}.yaml"), group_defaults(group, name)
    assert json.dumps(written, sort_keys=True) == json.dumps(declared, sort_keys=True)
    assert (CONFIG_FOLDER / group / f"{name}.yaml").read_text().startswith("# ")


def test_the_default_stop_is_that_of_python():
    assert content("stop/default.yaml") == vars(spnlab.Stop())


@pytest.mark.parametrize("name", names("experiment"))
def test_each_experiment_runs(cli, name):
    cli(f"run +experiment={name}")
    assert spnlab.collect().converged.all()


STUDY = """
runs:
  own: {experiment: mine, seed: 3}
  grid:
    stop: rough
    estimator: noisy
    grid: {model: [large, toy]}
"""


@pytest.fixture
def study(toy):
    files = {
        "study.yaml": STUDY,
        "conf/model/large.yaml": "defaults: [toy, _self_]\nparams: {size: 9, truth: '${.size}'}",
        "conf/model/unused.yaml": "name: toy",
        "conf/experiment/mine.yaml": "# @package _global_\n"
        "defaults: [override /model: large, override /estimator: noisy]\nseed: 7\nmeasure: y",
    }
    for name, text in files.items():
        Path("project", name).parent.mkdir(parents=True, exist_ok=True)
        Path("project", name).write_text(text)
    return Path("project/study.yaml")


def test_a_study_names_the_groups_beside_it_and_its_report_keeps_them(study, cli):
    cli(f"reproduce {study}")
    assert "found in" in cli("run --config-dir project/conf +experiment=mine seed=3").out
    assert "2 found" in cli("run -m --config-dir project/conf model=large,toy estimator=noisy stop=rough").out
    shutil.rmtree("project")
    (kept,) = load_studies(Path("spnlab-report"))
    assert kept.study.groups["own"].configs[()]["model"]["params"] == {"size": 9, "truth": 9}
    assert sorted(map(str, kept.study.config_files)) == ["experiment/mine.yaml", "model/large.yaml"]


def test_a_study_reads_a_plugins_file_and_names_one_that_spnlabs_own_hides(study):
    study.write_text("runs: {toy: {model: toy}, atm: {model: atm}}")
    Path("project/conf/model/toy.yaml").write_text("name: toy\nparams: {size: 5}")
    Path("project/conf/model/atm.yaml").write_text("name: atm\nparams: {level: 5}")
    with pytest.warns(spnlab.SpnlabWarning, match="atm.yaml is not read"):
        assert read_study(study).groups["toy"].configs[()]["model"]["params"] == {"size": 5}


def test_a_study_takes_its_groups_from_another_folder(study, cli):
    study.rename("moved.yaml")
    assert 'unknown model "large"' in cli("reproduce moved.yaml", 2).err
    cli("reproduce moved.yaml --config-dir project/conf")


@pytest.mark.parametrize(
    "text",
    [
        "name: toy\nparams: {size: '${oc.env:SIZE}'}",
        "defaults: ['${oc.env:BASE}']",
        "defaults: [../../outside]",
    ],
)
def test_the_groups_of_a_study_read_neither_the_environment_nor_other_folders(study, monkeypatch, text):
    monkeypatch.setenv("SIZE", "3")
    monkeypatch.setenv("BASE", "toy")
    Path("project/outside.yaml").write_text("# @package model\nname: toy")
    Path("project/conf/model/large.yaml").write_text(text)
    with pytest.raises(spnlab.SpnlabError, match=r"other settings only|interpolation|outside the folder"):
        read_study(study)
    assert OmegaConf.create({"size": "${oc.env:SIZE}"}).size == "3"
