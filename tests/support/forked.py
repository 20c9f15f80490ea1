"""The `backstock` command in a forked process, which has its slow imports made already."""

import os
import sys

from backstock.flows.cli import main


def command(folder, output, words, grace, environment):
    from backstock.tasks import time_limit

    os.chdir(folder)
    os.environ |= environment
    for number, name in ((1, "stdout"), (2, "stderr")):
        os.dup2(os.open(output / name, os.O_WRONLY | os.O_CREAT), number)
    time_limit.GRACE_SECONDS = grace or time_limit.GRACE_SECONDS
    sys.argv = ["backstock", *words]
    main()
