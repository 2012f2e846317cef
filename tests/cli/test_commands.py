import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from jaxarray.cli import execute
from jaxarray.files.examples import examples
from tests import plain
from tests.commands import ROOT, SMALL, environment, write_experiment


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_main_job_from_a_built_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", ROOT], check=True
    )
    zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).extractall("site")

    def run(*words):
        code = "import jaxarray.cli as cli; assert '/site/' in cli.__file__; cli.main()"
        installed = environment(tmp_path) | {"PYTHONPATH": str(tmp_path / "site"), "XLA_FLAGS": ""}
        return subprocess.check_output([sys.executable, "-c", code, *words], env=installed, text=True)

    run("init", "sparse-linear")
    run("run", "sparse-linear.toml", "-o", "r.h5")
    shown = json.loads(run("show", "r.h5", "--json"))
    run("export", "r.h5", "-o", "best.csv")
    table, level = (
        np.loadtxt("best.csv", delimiter=",", skiprows=1),
        shown["best"]["metrics"]["peak_sidelobe_db"],
    )
    assert shown["designs"] == 2048
    assert level <= -21.08
    assert plain.line_sidelobe_db(table[:, :3], table[:, 3], 0.053) == pytest.approx(level, abs=0.002)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["init"], 0),
        (["run", "typo.toml"], 2),
        (["run", "crowded.toml"], 2),
        (["analyze", "low.toml"], 2),
    ],
)
def test_help_and_bad_input_do_not_import_jax(arguments, status, tmp_path):
    write_experiment("typo.toml", SMALL | {"serch": {}})
    write_experiment(
        "crowded.toml", SMALL | {"antenna": {"kind": "linear", "elements": 40, "aperture": 10.0}}
    )
    (tmp_path / "low.toml").write_text(examples()["yagi-over-sea"].replace("height = 7.5", "height = -1"))
    code = f"import sys; from jaxarray.cli import execute; print(execute({arguments}), 'jax' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment(tmp_path), text=True)
    assert printed.split()[-2:] == [str(status), "False"]


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    write_experiment("a.toml", SMALL)
    (tmp_path / "a.h5").write_text("precious")
    (tmp_path / "dolph.toml").write_text("precious")
    assert [execute(["run", "a.toml"]), execute(["init", "dolph"])] == [2, 2]
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "a.h5").read_text() == (tmp_path / "dolph.toml").read_text() == "precious"
    assert execute(["run", "a.toml", "--overwrite"]) == 0
    assert "64 designs" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "a.toml", "-o", "absent/a.h5"], "there is no folder absent"),
        (["run", "a.toml", "-o", "."], "this is not a file"),
        (["run", "a.toml", "--device", "abacus"], "device: expected cpu"),
        (["analyze", "a.toml"], "not one fixed design"),
        (["show", "a.toml"], "not an HDF5 file"),
        (["show", "absent.h5"], "absent.h5: No such file"),
        (["init", "yagy"], "did you mean 'yagi'"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message, capsys):
    write_experiment("a.toml", SMALL)
    assert execute(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_unmet_constraints_give_status_3_and_keep_the_nearest_design(capsys):
    write_experiment(
        "a.toml", SMALL | {"objective": [], "constraint": [{"metric": "directivity_dbi", "min": 30}]}
    )
    assert execute(["run", "a.toml", "-q"]) == 3
    message = capsys.readouterr().err
    assert execute(["analyze", "a.h5", "--json"]) == 0
    reached = json.loads(capsys.readouterr().out)["metrics"]["directivity_dbi"]
    assert f"directivity_dbi must be at least 30 but is {reached:.3f}, off by {30 - reached:.3f}" in message
    assert reached > 10
