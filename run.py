"""Set waterrisk up in .venv, then run it. Needs only Python 3.11 or later.

python run.py build    build every report; other words go to the waterrisk command too
python run.py test     run the tests
python run.py lab      open the notebooks in JupyterLab
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
MODULE = [str(PYTHON), "-P", "-m"]  # without -P, a stray yaml.py in the working folder would be imported and run


def install() -> None:
    """Install the pinned packages and the project, unless the same ones were installed to the end."""
    stamp = VENV / "installed.txt"
    pins = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    wanted = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted:
        return
    print("Installing into .venv. This takes a few minutes, once.", file=sys.stderr, flush=True)
    stamp.unlink(missing_ok=True)
    try:
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        pip = [*MODULE, "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps", "--no-compile"]
        subprocess.run([*pip, "-r", str(ROOT / "requirements.txt"), "-e", str(ROOT)], check=True)
    except subprocess.CalledProcessError:
        sys.exit("The install stopped. Mend the fault shown above, then run the same command again.")
    # pip would compile on one core, and the packages' own tests too. A file that fails is compiled if it is ever used.
    seldom_used = r"site-packages.*\W(tests|testing|mypyc?|debugpy|jedi|pip|setuptools|lexers)\W"
    compiling = [*MODULE, "compileall", "-qq", "-j0", "-x", seldom_used]
    subprocess.run([*compiling, str(VENV), str(ROOT / "lib")], capture_output=True)
    stamp.write_text(wanted, encoding="utf-8")


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("waterrisk needs Python 3.11 or later.")
    install()
    if words[:1] == ["test"]:
        named = any(Path(word.split("::")[0]).exists() for word in words[1:])
        everything = ["-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", str(ROOT / "tests")]
        command = ["pytest", *([] if named else everything), *words[1:]]
    elif words[:1] == ["lab"]:
        named = any(not word.startswith("-") for word in words[1:])
        command = ["jupyterlab", *([] if named else [str(ROOT / "notebooks")]), *words[1:]]
    else:
        command = ["waterrisk", *(words or ["--help"])]
    try:
        return subprocess.call([*MODULE, *command])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
