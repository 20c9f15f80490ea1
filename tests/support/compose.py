"""The services of infra/compose.yaml, as plain processes with the file's own commands."""

import os
import re
import shlex

import yaml

from places import ROOT
from services import BIN, running

TEXT = (ROOT / "infra" / "compose.yaml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]


def service(name, folder, places, variables=None, **more):
    """Run one on loopback. `places` replace its ports and paths; `variables` are the shell's."""

    def local(text):
        text = re.sub(r"0\.0\.0\.0|(?<=//)(server|scheduler)|^postgres$", "127.0.0.1", text)
        text = re.sub("|".join(places), lambda found: str(places[found[0]]), text)
        filled = re.sub(r"(?<!\$)\$\{(\w+):.*?\}", lambda x: variables.get(x[1], ""), text)
        return filled.replace("$$", "$")

    settings = SERVICES[name]
    words = [*map(local, settings.get("entrypoint", [])), *shlex.split(local(settings["command"]))]
    environment = {key: local(value) for key, value in settings.get("environment", {}).items()}
    environment |= {"PREFECT_HOME": str(folder / name), "PATH": f"{BIN}:{os.environ['PATH']}"}
    return running(words, folder / name, **environment, **more)
