"""The command line in a process of its own, forked from one that has done the seconds of imports already."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["lustrum.pipelines.cli", "lustrum.pipelines.running", "lustrum.pipelines.cli.summary"])


def _main(words, folder, cwd, environment):
    from lustrum.pipelines.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, name in enumerate(("out", "err"), start=1):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["lustrum", *words]
    main()


def run_forked(words, cwd=None):
    with TemporaryDirectory() as folder:
        process = _CONTEXT.Process(target=_main, args=(words, folder, cwd or Path.cwd(), dict(os.environ)))
        process.start()
        process.join()
        out, err = (Path(folder, name).read_text(encoding="utf-8") for name in ("out", "err"))
    return subprocess.CompletedProcess(words, process.exitcode, out, err)
