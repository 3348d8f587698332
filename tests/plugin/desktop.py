"""Real QGIS on a virtual screen, with a fresh profile, in which the functions of `inside.py` can be called."""

import json
import os
import select
import subprocess
from functools import partial
from pathlib import Path

# QGIS asks the network for nothing.
SETTINGS = """\
[locale]
overrideFlag=true
userLocale={language}

[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true

[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false

[plugin-manager]
automatically-check-for-updates=false

[qgis]
checkVersion=false
askToSaveProjectChanges=false

[PythonPlugins]
processing=true
"""
# An installation and a first compilation on a busy machine.
MOST_SECONDS = 900


def environment(profiles):
    """That of a user who has no lifegis on the PATH."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    folders = [folder for folder in variables["PATH"].split(os.pathsep) if not Path(folder, "lifegis").exists()]
    variables |= {"PATH": os.pathsep.join(folders), "QGIS_CUSTOM_CONFIG_PATH": str(profiles), "HOME": str(profiles)}
    return variables


def start_screen():
    """A virtual screen's process, and its DISPLAY."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x900x24"]
    screen = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    with screen.stdout:
        return screen, f":{screen.stdout.readline().strip()}"


class Desktop:
    """`desktop.NAME(...)` calls that function of inside.py on QGIS's main thread, and returns what it does."""

    def __init__(self, program, profiles, language):
        self.profiles = profiles
        settings = profiles / "profiles/default/QGIS/QGIS3.ini"
        settings.parent.mkdir(parents=True)
        settings.write_text(SETTINGS.format(language=language), "utf-8")
        self._screen, display = start_screen()
        questions, asking = os.pipe()
        answers, answering = os.pipe()
        self._log = profiles / "qgis.log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [program, "--nologo", "--noversioncheck", "--code", Path(__file__).with_name("inside.py")],
                env=environment(profiles) | {"DISPLAY": display, "LIFEGIS_PIPES": f"{questions} {answering}"},
                pass_fds=(questions, answering),
                stdout=log,
                stderr=log,
            )
        os.close(questions)
        os.close(answering)
        self._asking = os.fdopen(asking, "w")
        self._answers = os.fdopen(answers)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._screen.terminate()
        self._screen.wait()
        self._asking.close()
        self._answers.close()

    def __getattr__(self, name):
        return partial(self._call, name)

    def _call(self, function, /, *arguments, **keywords):
        print(json.dumps([function, arguments, keywords], default=str), file=self._asking, flush=True)
        is_ready = select.select([self._answers], [], [], MOST_SECONDS)[0]
        line = self._answers.readline() if is_ready else ""
        assert line, f"QGIS gave no answer to {function}:\n{self._log.read_text('utf-8', 'replace')[-3000:]}"
        fault, value = json.loads(line)
        assert not fault, fault
        return value
