"""A retrain that is killed as soon as a given stage has put something on the disk."""

import logging
import os
import signal

from backstock import flows
from backstock.pipelines.workspace import store


def retrain_until(config, title):
    class Watch(logging.Handler):
        def emit(self, record):
            if record.getMessage() == title:
                for name in ("rename", "replace"):
                    setattr(os, name, die)
                store.save_file = lambda arrays, file: die(file.write_bytes(b"half"))

    def die(*_):
        os.kill(os.getpid(), signal.SIGKILL)

    logging.getLogger("backstock").addHandler(Watch())
    logging.getLogger("backstock").setLevel(logging.INFO)
    flows.retrain(config)
