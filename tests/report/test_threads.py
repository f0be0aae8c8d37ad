"""Two threads that draw or write at once leave the libraries' settings as they found them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib as mpl
import pyogrio
import pytest

from netequil.report.geopackage import _undated
from netequil.report.style import styled

SETTINGS = {
    "matplotlib": (partial(styled, {"font.size": 3}), lambda: mpl.rcParams["font.size"]),
    "gdal": (_undated, lambda: pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")),
}


@pytest.mark.parametrize("library", SETTINGS)
def test_the_first_in_may_be_the_first_out(library):
    changed, setting = SETTINGS[library]
    before = setting()
    second_in, first_out = threading.Event(), threading.Event()

    def second():
        with changed():
            second_in.set()
            first_out.wait(300)

    with ThreadPoolExecutor(1) as pool:
        with changed():
            other = pool.submit(second)
            second_in.wait(0.5)  # in vain, if it rightly waits its turn
        first_out.set()
        other.result()
    assert setting() == before
