"""`archive` and `check`."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import chdir
from pathlib import Path

import pytest
from support import TESTS

import fouinfer
from fouinfer.cli.main import run
from fouinfer.experiments.archive import installing, spot_check, zip_file
from fouinfer.experiments.store.kept_code import checksum_of

FILES = {
    "study.yaml": "{experiment: compare, target: mu, mu: [0, 1], dt: 1, n: 20, paths: 30, seed: 1, "
    "estimators: mean, figure_format: none, tables: {main: {rows: mu}}}",
    "data/shift.txt": "0.5",
    "mine/__init__.py": "import os\nos.environ['WAS_IMPORTED'] = 'yes'",
    "mine/reading.py": "import pathlib\n"
    "def shift(): return float((pathlib.Path(__file__).parents[1] / 'data/shift.txt').read_text())",
    "mine/model.py": "from .reading import shift\n"
    "def noise(rng, t, *, mu): return mu + shift() + rng.normal(size=t.size)\n"
    "def mean(x, dt):\n    if x[0] > 2.5: raise ValueError(__file__)\n    return x.mean()",
}
FLAGS = "--process mine/model.py:noise --estimator mine/model.py:mean"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A study with a package of its own and a data file, swept into `out`."""
    with chdir(folder := tmp_path_factory.mktemp("project")):
        for name, text in FILES.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        assert run(f"sweep study.yaml -o out {FLAGS}".split()) == 1  # some paths fail
    return folder


@pytest.fixture(scope="module")
def archived(project):
    with chdir(project):
        return fouinfer.archive("out", "study.zip", include="data").resolve()


@pytest.fixture
def unpacked(archived, cli):
    shutil.unpack_archive(archived, "study")
    return Path("study")


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert re.search(old, text)
    file.write_text(re.sub(old, new, text, count=1), "utf-8")


def edit_piece(folder, change):
    """Change a stored estimate as a forger would, with its checksum and all the outputs."""
    file = next(e for e in sorted(folder.glob("pieces/*")) if b'"estimate":' in e.read_bytes())
    data = re.sub(
        rb'(?<="estimate":)[^,}]+',
        lambda m: b"%r" % change(float(m[0])),
        file.read_bytes(),
        count=1,
    )
    file.unlink()
    file.with_name(f"piece-{checksum_of(data)}.json").write_bytes(data)
    fouinfer.report(folder)


@pytest.mark.system
def test_an_archive_passes_elsewhere_and_names_no_folder_of_the_authors(cli, archived, project):
    assert "All 60 estimates were computed again" in cli("check --run-code", archived).out
    with zipfile.ZipFile(archived) as archive:
        texts = {name: archive.read(name) for name in archive.namelist()}
    assert not [name for name, text in texts.items() if os.fsencode(project.name) in text]
    assert b"ValueError: model.py" in texts["estimates.csv"]
    assert not re.search(rb"^fouinfer", texts["requirements.txt"], re.MULTILINE)
    for words in (b"tables/main.md", b"of processor time", b"It ran on: processor", b"seed is 1"):
        assert words in texts["README.md"]


@pytest.mark.system
def test_the_readmes_commands_make_it_again_with_the_archives_own_fouinfer(unpacked):
    shutil.unpack_archive(unpacked / installing.WHEEL, "site", "zip")
    options = {"env": os.environ | {"PYTHONPATH": os.path.abspath("site")}, "cwd": "study/code"}
    commands = re.findall(
        r"^fouinfer ((?:sweep|report) .*)", (unpacked / "README.md").read_text("utf-8"), re.M
    )
    for command in commands:
        subprocess.run([sys.executable, "-m", "fouinfer", *command.split()], **options)
    for name in ("tables/main.tex", "tables/summary.md"):
        made, stored = ((each / name).read_text("utf-8") for each in (unpacked / "again", unpacked))
        assert re.findall(r"\d\.\d+", made) == re.findall(r"\d\.\d+", stored) != []


@pytest.mark.system
def test_a_file_that_was_not_included_is_named(cli, project):
    assert "data/shift.txt" in cli("archive", project / "out", "-o", "a.zip", status=2).err.replace(
        "\\", "/"
    )
    assert not Path("a.zip").exists()


@pytest.mark.system
@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("tables/main.md", r"\| 0\.[45]", "| 0.7", "In tables/main.md, line 5 has '0.7"),
        ("tables/main.tex", r"\$0\.[45]", "$0.7", "In tables/main.tex"),
        ("summary.csv", r"(,0\.\d{5})\d", r"\1", "In summary.csv, line 2, column mean"),
        ("estimates.csv", r"(,0\.\d{5})\d", r"\1", "In estimates.csv"),
        ("code/mine/model.py", r"x\.mean\(\)", "x[0]", "code/mine/model.py was edited"),
        ("code/data/shift.txt", "5", "6", "code/data/shift.txt was edited"),
        ("config.yaml", "30", "3000", "config.yaml was edited"),
    ],
)
def test_an_edit_is_found_with_no_code_run(cli, unpacked, monkeypatch, name, old, new, words):
    monkeypatch.delenv("WAS_IMPORTED", raising=False)
    edit(unpacked / name, old, new)
    assert words in cli("check study", status=1).out
    assert "WAS_IMPORTED" not in os.environ


@pytest.mark.system
def test_a_forged_estimate_or_function_is_found_but_a_last_digit_is_not(cli, unpacked):
    edit_piece(unpacked, lambda value: value * (1 + 1e-9))
    cli("check study --run-code --all")
    assert "pass --run-code" in cli("check study", status=2).err
    shutil.copytree("study", "forged")
    edit_piece(Path("forged"), lambda value: value * 1.0001)
    assert "and computing it again gave" in cli("check forged --run-code", status=1).out
    before = checksum_of((file := unpacked / "code/mine/model.py").read_bytes())
    edit(file, r"x\.mean\(\)", "x[0]")
    record = unpacked / "run.json"
    record.write_text(record.read_text().replace(before, checksum_of(file.read_bytes())))
    assert "and computing it again gave" in cli("check study --run-code", status=1).out


@pytest.mark.system
def test_a_folder_of_an_earlier_release_needs_its_functions_and_they_must_verify(cli, project):
    shutil.copytree(project, ".", dirs_exist_ok=True)
    shutil.rmtree("out/code")
    record = json.loads(Path("out/run.json").read_text())
    for name in ("code", "machines", "packages", "seconds"):
        del record[name]
    Path("out/run.json").write_text(json.dumps(record))
    assert "Give it with --process mine/model.py:noise" in cli("archive out -o a.zip", status=2).err
    cli(f"archive out -o a.zip --include data {FLAGS}")
    edit(Path("mine/model.py"), r"x\.mean\(\)", "x[0]")
    assert "failed its check" in cli(f"archive out -o b.zip --include data {FLAGS}", status=2).err


@pytest.mark.system
def test_code_that_names_the_authors_folder_is_refused(cli, project):
    shutil.copytree(project, ".", dirs_exist_ok=True)
    edit(Path("mine/model.py"), "^", f"# {Path.cwd().as_posix()}/notes\n")
    said = cli(f"archive out -o a.zip --include data {FLAGS}", status=2).err
    assert "Line 1 of code/mine/model.py names your folder" in said


def test_a_short_check_has_every_cell_and_says_what_it_may_miss(tmp_path, monkeypatch):
    keys = {"experiment": "hurst", "hurst": [0.3, 0.7], "epsilon": 0.1, "alpha": 1, "horizon": 5}
    fouinfer.sweep(keys | {"seed": 1, "paths": 50, "figure_format": "none"}, tmp_path, jobs=1)
    before = {each: each.read_bytes() for each in zip_file.files_in(tmp_path)}
    assert "from each of 2 cells" in str(fouinfer.check(tmp_path, seconds=0))
    monkeypatch.setattr(spot_check, "MOST_PATHS_A_CELL", 10)
    said = str(found := fouinfer.check(tmp_path))
    assert found.passed
    assert "20 of the 100 estimates" in said
    assert "touches 14% of all paths, or 26% of those of one cell" in said  # 1 − 0.05^(1/m)
    assert "theory were computed again in 2 cells" in said
    assert before == {each: each.read_bytes() for each in zip_file.files_in(tmp_path)}


@pytest.mark.parametrize(
    "member", ["../out.txt", "/out.txt", "a/../../out.txt", "C:/out.txt", "..\\out.txt"]
)
def test_a_member_that_leads_outside_is_refused(cli, member):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("run.json", "{}")
        archive.writestr(member, "")
    assert "leads out of its folder" in cli("check a.zip", status=2).err


def test_an_archive_past_the_limit_is_refused_before_it_is_unpacked(cli, monkeypatch):
    monkeypatch.setattr(zip_file, "MOST_BYTES", 10**6)
    monkeypatch.setattr(zipfile.ZipFile, "extract", lambda *_: pytest.fail("it was unpacked"))
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("run.json", bytes(2 * 10**6))
    assert "unpacks to 2 MB" in cli("check a.zip", status=2).err
    assert "Cannot unpack" in cli("check", TESTS / "support.py", status=2).err


def test_a_record_that_names_code_outside_its_folder_is_refused(cli, project):
    shutil.copytree(project / "out", "out")
    edit(Path("out/run.json"), '"mine/reading.py"', '"../../reading.py"')
    assert "outside code/" in cli("check out --run-code", status=2).err


def test_an_address_loses_its_password_and_a_folder_is_never_named(monkeypatch):
    noted = {
        "url": "https://me:secret@example.org/x.git",
        "vcs_info": {"vcs": "git", "commit_id": "abc"},
    }
    direct = {"fouinfer": noted, "theirs": noted, "local": {"url": "file:///home/me/local"}}
    monkeypatch.setattr(installing, "_direct_url", lambda name: direct.get(name, {}))
    assert installing.origin_in_words() == "https://example.org/x.git, at the commit abc"
    *_, theirs, local = installing.requirements({"theirs": "1", "local": "2"}, "3.11.7")
    assert theirs == "theirs @ git+https://example.org/x.git@abc"
    assert local.startswith("# local 2 came from the author's disk")
