import sys

import pytest

from tests.report.support import write_notebook
from waterrisk import resources
from waterrisk.report._build import _catalogue, _execute, _forks

LEAVES_A_MARK = """import os, sys, pandas
print("numba" in sys.modules, hasattr(pandas, "mark"), os.getcwd(), hash("a"))
pandas.mark = 1
if fatal:
    os._exit(1)"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux copies kernels")
def test_a_copied_kernel_is_like_a_new_one_and_takes_no_other_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "_NOTEBOOKS", tmp_path)
    write_notebook(tmp_path / "marks.ipynb", "parameters:fatal: bool = False", LEAVES_A_MARK)

    def printed(**values):
        executed = _execute.execute(_catalogue.find("marks"), values, "submission", lambda _: None)
        return "".join(output.text for output in executed.cells[-1].outputs).split(" ", 2)

    with _forks.running(3):
        new, copied = printed(), printed()
        with pytest.raises(_execute.NotebookError, match="kernel stopped"):
            printed(fatal=True)
        assert new[:2] == ["False", "False"] and copied == printed() == ["True", *new[1:]]
        _forks.current._process.kill()
        assert printed() == new
