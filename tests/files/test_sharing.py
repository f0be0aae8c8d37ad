"""A folder of results under several processes, a full disk and Excel."""

import errno
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import netequil as ne
from tests.files.test_results import contents
from tests.support import ROOT, faults_of, two_markets

PRELUDE = """
import sys
from pathlib import Path
import netequil as ne
from tests.support import two_markets
out = Path(sys.argv[1])
"""
# It stops as the first new table has arrived, until it is given a line.
HALFWAY = """
replace = Path.replace
def pause(source, target):
    replace(source, target)
    if target == out / "prices.csv":
        print("halfway", flush=True)
        input()
Path.replace = pause
ne.write(ne.solve(two_markets({"cost": 9})), out)
"""
AGAIN_AND_AGAIN = """
results = [ne.solve(two_markets({"cost": cost})) for cost in (6, 9, 12)]
print("ready", flush=True)
input()
for result in results * 15:
    ne.write(result, out)
"""


@contextmanager
def process(script, folder):
    command = [sys.executable, "-c", PRELUDE + script, str(folder)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, **pipes) as child:
        try:
            assert child.stdout.readline()
            yield child
        finally:
            child.kill()


@pytest.fixture
def earlier(tmp_path):
    result = ne.solve(two_markets())
    ne.write(result, tmp_path)
    return result


def test_in_mid_exchange_a_reader_gets_the_earlier_results_and_a_writer_waits(
    tmp_path, earlier, monkeypatch
):
    monkeypatch.setattr("netequil.files.locks._PATIENCE", 0.1)
    names = sorted(os.listdir(tmp_path))
    with process(HALFWAY, tmp_path) as writer:
        assert ne.verify(earlier.model, tmp_path) <= 1e-9
        assert "another run of netequil" in faults_of(ne.write, earlier, tmp_path)
        writer.communicate("\n")
        assert writer.returncode == 0
    assert ne.verify(two_markets({"cost": 9}), tmp_path) <= 1e-9
    assert sorted(os.listdir(tmp_path)) == names


def test_a_killed_writer_leaves_no_lock_and_its_folder_reads_without_writing(
    tmp_path, earlier, monkeypatch
):
    before = contents(tmp_path)
    with process(HALFWAY, tmp_path):
        pass

    def read_only(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", read_only)
        assert ne.verify(earlier.model, tmp_path) <= 1e-9
    assert not (tmp_path / "summary.json").exists()
    assert ne.verify(earlier.model, tmp_path) <= 1e-9
    assert contents(tmp_path) == before and len(os.listdir(tmp_path)) == len(before)


def test_two_writers_and_a_reader_never_mix_their_runs(tmp_path, earlier):
    names = sorted(os.listdir(tmp_path))
    with ExitStack() as stack:
        writers = [stack.enter_context(process(AGAIN_AND_AGAIN, tmp_path)) for _ in range(2)]
        for writer in writers:
            print(file=writer.stdin, flush=True)
        while any(writer.poll() is None for writer in writers):
            saved = ne.read_results(tmp_path)
            flow = saved.flows.flow[0]
            assert saved.prices.price[0] == pytest.approx(10 + flow)
            assert saved.welfare.total.sum() == pytest.approx(1.5 * flow**2)
        assert [writer.returncode for writer in writers] == [0, 0]
    assert sorted(os.listdir(tmp_path)) == names


def test_results_replaced_between_two_tables_are_read_again(tmp_path, earlier, monkeypatch):
    later = [ne.solve(two_markets({"cost": 9}))]
    read_bytes = Path.read_bytes

    def overtaken(path):
        if path.name == "flows.csv" and later:
            ne.write(later.pop(), tmp_path)
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", overtaken)
    assert ne.verify(two_markets({"cost": 9}), tmp_path) <= 1e-9


def test_a_file_system_without_locks(tmp_path, earlier, monkeypatch):
    def unsupported(_):
        raise OSError(errno.ENOLCK, "No locks available")

    names = sorted(os.listdir(tmp_path))
    monkeypatch.setattr("netequil.files.locks._lock", unsupported)
    with process(HALFWAY, tmp_path) as writer:
        assert ne.verify(earlier.model, tmp_path) <= 1e-9
        writer.communicate("\n")
        assert writer.returncode == 0
    ne.write(earlier, tmp_path)
    assert ne.verify(earlier.model, tmp_path) <= 1e-9 and sorted(os.listdir(tmp_path)) == names


def in_use(code):
    error = PermissionError(errno.EACCES, "Permission denied")
    error.winerror = code
    return error


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left on device"), "the disk is full"),
        ("replace", in_use(32), "it is open in another program, such as Excel"),
        ("replace", in_use(33), "it is open in another program, such as Excel"),
        ("replace", in_use(5), "Permission denied; if it is open in Excel"),
    ],
)
def test_the_file_and_the_cause_are_named(tmp_path, earlier, monkeypatch, method, error, words):
    before = contents(tmp_path)
    real = getattr(Path, method)

    def failing(path, argument):
        if path.name == "flows.csv":
            raise error
        return real(path, argument)

    monkeypatch.setattr(Path, method, failing)
    message = faults_of(ne.write, ne.solve(two_markets({"cost": 9})), tmp_path)
    assert f"{tmp_path / 'flows.csv'}: cannot be written: {words}" in message
    assert contents(tmp_path) == before and len(os.listdir(tmp_path)) == len(before)


def test_a_file_that_a_reader_holds_for_a_moment_is_waited_for(tmp_path, earlier, monkeypatch):
    errors = [in_use(32), in_use(32)]
    replace = Path.replace

    def held_briefly(path, target):
        if path == tmp_path / "flows.csv" and errors:
            raise errors.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held_briefly)
    ne.write(ne.solve(two_markets({"cost": 9})), tmp_path)
    assert not errors and ne.read_results(tmp_path).flows.flow[0] == pytest.approx(27)


def test_a_workbook_that_excel_has_open_is_not_replaced(tmp_path, earlier):
    ne.write(earlier, tmp_path, workbook=True)
    ne.write(earlier.model, tmp_path / "book.xlsx")
    for name in ("results.xlsx", "book.xlsx"):
        (tmp_path / f"~${name}").write_text("owner")
    before = contents(tmp_path)
    assert "results.xlsx: is open in Excel" in faults_of(ne.write, earlier, tmp_path)
    message = faults_of(ne.write, earlier.model, tmp_path / "book.xlsx", overwrite=True)
    assert "book.xlsx: is open in Excel" in message and contents(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
@pytest.mark.parametrize("name", ["results.gpkg", "results.xlsx"])
def test_no_room_for_temporary_files(tmp_path, name):
    script = f"""
import resource
places = [dict(node=node, lon=lon, lat=0) for lon, node in enumerate("AB")]
result = ne.solve(two_markets(periods=50, nodes=places))
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
try:
    ne.write(result, out, workbook={name.endswith("xlsx")})
except ne.InputError as error:
    print(error)
"""
    command = [sys.executable, "-c", PRELUDE + script, str(tmp_path)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert f"{name}: cannot be written: File too large" in done.stdout
    assert "Traceback" not in done.stderr and os.listdir(tmp_path) == []
