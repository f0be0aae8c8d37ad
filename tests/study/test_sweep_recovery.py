"""A sweep whose folder is damaged or shared, or whose workers or cluster fail."""

import logging
import os
import pickletools
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from multiprocessing import Pipe
from types import SimpleNamespace

import pytest

import netequil as ne
from netequil.study.sweeps import workers
from netequil.study.sweeps.work import Job
from tests.study.test_sweeps import RANDOM, contents, written
from tests.support import ROOT, close, faults_of, two_markets

TABLES = ("draws", "prices", "flows", "welfare", "limits")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Three batches."""
    folder = tmp_path_factory.mktemp("sweep")
    model = two_markets(limits=[{"name": "quota", "where": {"to": "B"}, "quantity": 99}])
    file = written(folder, RANDOM.format(draws=21), model)
    return file, ne.sweep(file, folder / "out", workers=1).folder


def flip_a_bit(part):
    content = bytearray(part.read_bytes())
    content[60] ^= 1
    part.write_bytes(content)


DAMAGE = {
    "deleted": lambda part: part.unlink(),
    "empty": lambda part: part.write_bytes(b""),
    "truncated": lambda part: part.write_bytes(part.read_bytes()[:-100]),
    "flipped": flip_a_bit,
    "another's": lambda part: shutil.copy(part.with_name("part-000000.parquet"), part),
}


@pytest.mark.parametrize(
    ("table", "damage"),
    [*zip(TABLES, DAMAGE, strict=True), ("draws", "truncated"), ("limits", "deleted")],
)
def test_a_damaged_part_is_named_and_alone_redone(finished, tmp_path, table, damage):
    file, whole = finished
    out = shutil.copytree(whole, tmp_path / "out")
    DAMAGE[damage](out / f"{table}.parquet/part-000001.parquet")
    message = faults_of(ne.Sweep(out).table, table)
    assert "part-000001.parquet" in message and "run the sweep again" in message
    batches = []
    ne.sweep(file, out, workers=1, progress=lambda *step: batches.append(step))
    assert len(batches) == 1 and contents(out) == contents(whole)


def test_strays_are_ignored_and_kept(finished, tmp_path):
    file, whole = finished
    strays = [tmp_path / name for name in ("desktop.ini", "Thumbs.db", ".DS_Store")]
    for stray in strays:
        stray.write_text("stray")
    ne.sweep(file, tmp_path, workers=1)
    for table in TABLES:
        place = tmp_path / f"{table}.parquet"
        strays += [shutil.copy(stray, place) for stray in strays[:3]]
        for name in ("part-000001 (conflicted copy).parquet", "part-000009.parquet"):
            strays.append(shutil.copy(place / "part-000001.parquet", place / name))
    done = ne.sweep(file, tmp_path, workers=1, progress=lambda *_: pytest.fail("redone"))
    assert done.draws.draw.tolist() == done.table("flows").draw.tolist() == list(range(42))
    assert contents(whole).items() <= contents(tmp_path).items()
    assert all(map(os.path.exists, strays))


def test_quantiles_that_were_edited_are_kept(finished, tmp_path):
    file, whole = finished
    out = shutil.copytree(whole, tmp_path / "out")
    ours = (out / "quantiles.csv").read_bytes()
    (out / "quantiles.csv").write_bytes(ours + b"my own note\n")
    for _ in range(2):
        ne.sweep(file, out, workers=1)
    assert (out / "quantiles.csv").read_bytes() == ours
    assert [kept.read_bytes() for kept in out.glob("*.edited-*")] == [ours + b"my own note\n"]


def test_batches_with_no_flow_or_no_answer_are_whole(tmp_path):
    costs = [200] * 20 + [-1] * 20 + [45]
    text = f"parameters.cost.grid = {costs}\n"
    text += 'change = [{table = "links", set = {cost = "$cost", capacity = "$cost"}}]'
    file = written(tmp_path, text)
    ne.sweep(file, tmp_path / "out", workers=1)
    done = ne.sweep(file, tmp_path / "out", progress=lambda *_: pytest.fail("redone"))
    assert done.summary()["counts"]["invalid"] == 20
    close(done.table("flows")[["draw", "flow"]], [[40, 15]])


def test_a_sweep_of_the_first_release_is_whole_and_can_be_mended(tmp_path):
    kept = shutil.copytree(ROOT / "tests/format_1", tmp_path / "kept")
    arguments = kept / "sweep.toml", kept / "swept"
    ne.sweep(*arguments, progress=lambda *_: pytest.fail("redone"))
    shutil.rmtree(kept / "swept/flows.parquet")
    close(ne.sweep(*arguments).table("flows").flow, [35, 30, 20])
    assert not list(kept.glob("swept/*.edited-*"))


def test_the_summary_has_the_findings(finished, tmp_path):
    assert ne.Sweep(finished[1]).summary()["findings"] == []
    file = written(tmp_path, RANDOM.format(draws=1))
    (tmp_path / "costs.csv").write_text("from,A,B\nA,5,6\nB,6,0\n")
    (tmp_path / "model.toml").write_text(
        'supply = [{node = "A", price_intercept = 10, price_slope = 1}]\n'
        'demand = [{node = "B", price_intercept = 100, price_slope = -2}]\n'
        'links = {file = "costs.csv", matrix = "cost"}'
    )
    with pytest.warns(ne.InputWarning, match="diagonal"):
        findings = ne.sweep(file, tmp_path / "out").summary()["findings"]
    assert [finding["kind"] for finding in findings] == ["matrix"]


def test_a_job_holds_no_path_that_only_this_system_can_unpickle(finished):
    job = Job(None, ne.solve(ne.read(finished[0].with_name("model.toml"))))
    words = {word for _, word, _ in pickletools.genops(job.packed()[1]) if isinstance(word, str)}
    assert "PurePosixPath" in words and not words & {"PosixPath", "WindowsPath"}


def test_a_running_sweep_keeps_others_out_and_once_killed_leaves_no_workers(
    finished, tmp_path, monkeypatch
):
    psutil = pytest.importorskip("psutil")
    monkeypatch.setattr("netequil.files.locks._PATIENCE", 0.1)
    file, whole = finished
    script = "import sys, netequil as ne\n"
    script += "ne.sweep(*sys.argv[1:], workers=2, progress=lambda *_: input('running\\n'))"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script, file, tmp_path], cwd=ROOT, **pipes) as run:
        try:
            assert run.stdout.readline()
            orphans = psutil.Process(run.pid).children(recursive=True)
            assert "another run of netequil" in faults_of(ne.sweep, file, tmp_path)
            assert len(ne.Sweep(tmp_path).draws) in (2, 20)
        finally:
            run.kill()

    def is_running(orphan):
        try:
            return orphan.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    ne.sweep(file, tmp_path, workers=1)
    assert contents(tmp_path) == contents(whole)
    deadline = time.monotonic() + 120
    while any(map(is_running, orphans)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert len(orphans) >= 2 and not any(map(is_running, orphans))


def test_a_worker_notices_its_parents_end_where_the_parents_number_stays(monkeypatch):
    """As on Windows."""
    ended, end = Pipe(duplex=False)
    parent = SimpleNamespace(sentinel=ended, join=lambda: ended.poll(None))
    monkeypatch.setattr("multiprocessing.parent_process", lambda: parent)
    with ended, end:
        watcher = threading.Thread(target=workers._wait_for_end, args=[os.getppid()], daemon=True)
        watcher.start()
        watcher.join(0.1)
        assert watcher.is_alive()
        end.send(None)
        watcher.join(60)
        assert not watcher.is_alive()


@contextmanager
def dask_process(*words, netequil=None):
    """`netequil` is source code that puts something else in the package's place."""
    script = "import sys, types\n"
    script += f"sys.modules['netequil'] = {netequil}\n" if netequil else ""
    script += f"from distributed.cli.dask_{words[0]} import main; main()"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-c", script, *map(str, words[1:]), *local]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as child:
        try:
            ready = next(line for line in child.stderr if "Scheduler at" in line or "Regis" in line)
            threading.Thread(target=child.stderr.read, daemon=True).start()
            yield SimpleNamespace(address=ready.split()[-1], kill=child.kill)
        finally:
            child.kill()


def scheduler(**options):
    pytest.importorskip("distributed")
    return dask_process("scheduler", "--port", 0, **options)


def worker(address, **options):
    return dask_process("worker", address, "--no-nanny", "--nthreads", 1, **options)


def refusal_of(finished, out, address, setting=None):
    """All that the command prints."""
    command = [sys.executable, "-m", "netequil", "sweep", finished[0], "--out", out]
    environment = os.environ | (setting or {})
    done = subprocess.run(
        [*command, "--scheduler", address],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def test_a_cluster_without_workers_and_then_without_a_scheduler(finished, tmp_path):
    setting = {"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": "1s"}
    with scheduler() as own:
        assert "has had no workers" in refusal_of(finished, tmp_path, own.address, setting)
    assert "no Dask scheduler answers" in refusal_of(finished, tmp_path, own.address)


def test_a_scheduler_without_netequil(finished, tmp_path):
    with scheduler(netequil="None") as own:
        message = refusal_of(finished, tmp_path, own.address)
    assert f"the Dask scheduler at {own.address} lacks netequil" in message


@pytest.mark.parametrize(
    ("netequil", "words"),
    [("None", "lacks netequil"), ("types.SimpleNamespace(__version__='0.0')", "has netequil 0.0")],
)
def test_a_worker_without_this_netequil(finished, tmp_path, netequil, words):
    with scheduler() as own, worker(own.address, netequil=netequil):
        message = refusal_of(finished, tmp_path, own.address)
    assert "the Dask worker at" in message and words in message


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_scheduler_lost_midway(finished, tmp_path, caplog):
    file, whole = finished
    with scheduler() as own, worker(own.address):
        logging.getLogger("distributed").addHandler(caplog.handler)
        try:
            with pytest.raises(ne.NotConverged, match=r"scheduler at .* has gone\. What is done"):
                ne.sweep(file, tmp_path, scheduler=own.address, progress=lambda *_: own.kill())
        finally:
            logging.getLogger("distributed").removeHandler(caplog.handler)
    assert caplog.text == ""
    redone = []
    ne.sweep(file, tmp_path, workers=1, progress=lambda *step: redone.append(step))
    assert len(redone) in (1, 2) and contents(tmp_path) == contents(whole)
