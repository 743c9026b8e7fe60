"""The command as a process of its own: what it loads, and that it needs no pandas."""

import subprocess
import sys

import pandas as pd
import pytest
from scorecards import ANALYZE, ROSTERS, log, write_files

from mrd._cli import main

# Run as the installed script does, and end the errors with the modules loaded.
SCRIPT = """
import sys
from mrd._cli import main
status = main()
print(*sys.modules, file=sys.stderr)
sys.exit(status)
"""
SLOW = {"pandas", "matplotlib", "sympy", "jinja2", "tqdm", "openpyxl"}
SLOW |= {"pyarrow.parquet", "pyarrow.dataset", "scipy.special"}
SLOW |= {"scipy.stats", "scipy.optimize", "scipy.linalg", "scipy.sparse"}
SLOW |= {"numpy.f2py.f2py2e", "numpy.polynomial.legendre", "unittest"}  # Deferred.
METRIC = "log.csv --buyer customer --seller shop --outcome sales"
# Each command, and those of the slow modules that it needs.
COMMANDS = {
    f"plan {METRIC}": {"scipy.special"},
    f"replay {METRIC} --draws 4": {"scipy.special", "scipy.sparse", "tqdm"},
    f"{ANALYZE} --report r.html": {"scipy.special", "jinja2"},
    "assign shops.csv --side seller --experiment e.toml": set(),
    "example data": set(),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("files"))
    return folder


def run(command, folder):
    words = [sys.executable, "-c", SCRIPT, *command.split()]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, set(done.stderr.splitlines()[-1].split())


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_loads_no_slow_module_that_it_does_not_need(folder, command):
    assert run(command, folder)[1] & SLOW == COMMANDS[command]


def test_a_deferred_module_loads_when_it_is_used():
    script = """
from mrd._cli._process import lighten
lighten()
import numpy, scipy.special
numpy.testing.assert_allclose(numpy.fft.fft([1, 1]), [2, 0])
from numpy.polynomial import Polynomial
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_nanoseconds_are_read_alike_without_pandas(folder, monkeypatch, capsys):
    """Arrow gives such a time to Python only as an object of pandas."""

    def times(numbers, step):
        since = pd.to_timedelta(numbers.to_numpy(int), unit=step)
        return pd.Timestamp("2026-01-01 00:00:00.000000001", tz="Asia/Tokyo") + since

    rows, (buyers, sellers) = log()[::4], ROSTERS
    rows = rows.assign(shop=times(rows.shop.str[1:], "h"))
    rows["day"] = pd.to_datetime(rows.day) + pd.Timedelta(1, "ns")
    rows.to_parquet(folder / "log.parquet")
    sellers = sellers.assign(shop=times(sellers.shop.str[1:], "h"))
    sellers.to_parquet(folder / "s.parquet")
    buyers = buyers.assign(region=times(buyers.region == "north", "D"))
    buyers.to_parquet(folder / "b.parquet")

    monkeypatch.chdir(folder)
    assign = "assign s.parquet --side seller --experiment e.toml"
    for command in ANALYZE.replace("csv", "parquet"), assign:
        assert main(command.split()) == 0
        assert run(command, folder)[0] == capsys.readouterr().out
