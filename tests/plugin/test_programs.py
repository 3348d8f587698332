"""Starting, stopping, finding and installing programs. Shell scripts stand in for lifegis and for Python."""

import json
import os
import select
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import lifegis
from lifegis.stream import PROTOCOL

WHEEL = f"lifegis-{lifegis.__version__}-py3-none-any.whl"


def never():
    return False


def echo(**event):
    return f"echo '{json.dumps(event)}'"


HANDSHAKE = echo(event="start", protocol=PROTOCOL, version=lifegis.__version__)


def test_qgiss_variables_and_folders_are_kept_from_the_program_on_windows(plugin):
    variables = {
        "OSGEO4W_ROOT": r"C:\PROGRA~1\QGIS34~1",
        "QGIS_PREFIX_PATH": "C:/PROGRA~1/QGIS34~1/apps/qgis",
        "PATH": r'c:\progra~1\qgis34~1\apps\qgis\bin;"C:\PROGRA~1\QGIS34~1\bin";C:\WINDOWS;C:\PROGRA~1\QGIS34~10',
        "SSL_CERT_FILE": r"C:\PROGRA~1\QGIS34~1\bin\curl-ca-bundle.crt",
        "HTTPS_PROXY": "http://proxy.example:8080",
        **dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "QT_PLUGIN_PATH"), "x"),
    }
    assert plugin.environment.cleaned(variables, is_windows=True, more_path=[r"C:\Git\cmd", r"C:\WINDOWS"]) == {
        "PATH": r"C:\WINDOWS;C:\PROGRA~1\QGIS34~10;C:\Git\cmd",
        "HTTPS_PROXY": "http://proxy.example:8080",
        "PYTHONIOENCODING": "utf-8",
    }


@pytest.mark.parametrize(
    ("prefix", "kept"),
    [
        ("/Applications/QGIS-LTR.app/Contents/MacOS", "/usr/bin"),
        ("/usr", "/Applications/QGIS-LTR.app/Contents/Resources/bin:/usr/bin"),
    ],
)
def test_so_is_all_its_bundle_on_macos_but_not_a_prefix_that_it_shares(plugin, prefix, kept):
    variables = {"QGIS_PREFIX_PATH": prefix, "PATH": "/Applications/QGIS-LTR.app/Contents/Resources/bin:/usr/bin"}
    assert plugin.environment.cleaned(variables, is_windows=False)["PATH"] == kept


def test_cancel_kills_a_silent_program_and_its_children_though_they_ignore_signals(plugin, script, tmp_path):
    os.mkfifo(tmp_path / "held")
    held = os.open(tmp_path / "held", os.O_RDONLY | os.O_NONBLOCK)
    program = script("stubborn", "trap '' TERM INT\nexec 3>held\nsleep 60 &\necho started\nwait")
    lines = []
    with pytest.raises(plugin.errors.Canceled):
        plugin.process.run([str(program)], os.environ, on_line=lines.append, is_canceled=lambda: bool(lines))
    os.set_blocking(held, True)
    with os.fdopen(held) as pipe:
        assert select.select([pipe], [], [], 20)[0]  # its end, once no process is left to hold it
        assert pipe.read() == ""


def test_on_windows_no_console_opens_and_taskkill_takes_the_tree(plugin):
    started = mock.MagicMock(pid=42, **{"poll.return_value": None})
    with (
        mock.patch.object(plugin.process, "sys", platform="win32"),
        mock.patch.object(subprocess, "Popen", return_value=started) as start,
        mock.patch.object(subprocess, "run") as kill,
        pytest.raises(plugin.errors.Canceled),
    ):
        plugin.process.run(["lifegis.exe"], {}, on_line=print, is_canceled=iter([False, True]).__next__)
    assert start.call_args.kwargs["creationflags"] == kill.call_args.kwargs["creationflags"] == 0x08000000
    assert kill.call_args.args[0][1:] == ["/F", "/T", "/PID", "42"]


def test_the_setting_comes_before_the_path(plugin, script, monkeypatch):
    on_path = script("bin/lifegis", HANDSHAKE)
    named = script("named", HANDSHAKE)
    monkeypatch.setenv("PATH", str(on_path.parent))
    assert [plugin.program.find(setting, never).path for setting in (str(named), "", "gone")] == [
        named,
        on_path,
        on_path,
    ]


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        (echo(event="start", protocol=PROTOCOL + 1, version=lifegis.__version__), rf"\(protocol {PROTOCOL + 1}\), but"),
        ('[ "$1" = --version ] && echo "lifegis 0.0.9" || exit 2', r"is 0.0.9 \(from before the plugin\)"),
        ("echo 'No Python at ...' >&2; exit 103", "does not answer as lifegis"),
    ],
)
def test_another_program_is_refused_with_what_to_do(plugin, script, commands, words):
    with pytest.raises(plugin.errors.PluginError, match=f"{words}.*Set up lifegis"):
        plugin.program.find(str(script("other", commands)), never)


def test_a_program_that_is_gone_or_will_not_start_is_told(plugin, tmp_path):
    path = tmp_path / "lifegis"
    with mock.patch("shutil.which", return_value=None), pytest.raises(plugin.errors.PluginError, match="no longer at"):
        plugin.program.find(str(path), never)
    path.touch()
    with pytest.raises(plugin.errors.PluginError, match="could not be started"):
        plugin.program.find(str(path), never)


def test_stray_lines_are_passed_over_and_a_stream_with_no_end_is_a_failure(plugin, script):
    progress = echo(event="progress", fraction=0.5)
    events = []
    whole = script("whole", f"echo 'a library speaks'; echo 7; {progress}; {echo(event='done', folder='x')}")
    assert plugin.program.Program(whole, never).call(["run"], events.append)["folder"] == "x"
    assert events == [{"event": "progress", "fraction": 0.5}]
    with pytest.raises(plugin.errors.PluginError, match=r"without an answer \(status 3\)"):
        plugin.program.Program(script("cut", f"{progress}; exit 3"), never).call(["run"], events.append)


def test_a_private_environment_is_started_with_what_its_python_needs(plugin, script, tmp_path):
    program = script("env/bin/lifegis", f'[ "$PYTHONHOME" = /of/qgis ] && {HANDSHAKE}')
    (tmp_path / "env" / plugin.program.MARK).write_text('{"PYTHONHOME": "/of/qgis"}')
    assert plugin.program.find(str(program), never).path == program


def test_pythons_are_ranked_and_qgis_itself_is_never_started(plugin, script, monkeypatch, tmp_path):
    def python(name, minor, condition="true"):
        return script(name, f"{condition} && echo '[[3, {minor}], \"/prefix\"]'")

    python("path/python3", 9)
    newest = python("path/python3.14", 14)
    usual = python("path/python3.12", 12)
    of_qgis = python("QGIS/bin/python3", 11, '[ -n "$PYTHONHOME" ]')
    monkeypatch.setattr(plugin.pythons, "child_environment", lambda: {"PATH": str(tmp_path / "path")})
    monkeypatch.setattr(plugin.pythons, "_installed", list)
    monkeypatch.setattr(sys, "executable", str(script("QGIS/qgis-bin", "touch started")))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "QGIS"))
    found = plugin.pythons.suitable(plugin.pythons.candidates(), never)
    assert [(python.path, python.variables) for python in found] == [
        (usual, {}),
        (newest, {}),
        (of_qgis, {"PYTHONHOME": str(tmp_path / "QGIS")}),
    ]
    assert not (tmp_path / "QGIS/started").exists()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"url": "lifegis"}, "is not a URL"),
        ({"url": "--index-url=https://example.org lifegis"}, "is not a URL"),
        ({"file": "lifegis"}, "is not a file that ends in"),
        ({"folder": "lifegis"}, "has neither a wheel"),
        ({"url": "https://example.org/lifegis.git"}, "has no git"),
        ({"url": "https://example.org/a.whl", "folder": "."}, "Give only one"),
        ({}, "Say where lifegis is"),
    ],
)
def test_lifegis_is_never_installed_by_its_name(plugin, given, words):
    with mock.patch("shutil.which", return_value=None), pytest.raises(plugin.errors.PluginError, match=words):
        plugin.install.source_of(**given)


@pytest.mark.parametrize(
    ("url", "argument"),
    [
        ("https://example.org/lifegis", "git+https://example.org/lifegis"),
        ("git@example.org:water/lifegis.git", "git+ssh://git@example.org/water/lifegis.git"),
        ("https://example.org/main.zip", "https://example.org/main.zip"),
    ],
)
def test_a_url_is_of_git_unless_it_names_an_archive(plugin, url, argument):
    with mock.patch("shutil.which", return_value="git"):
        assert plugin.install.source_of(url=url).arguments == [argument]


def test_a_folder_of_wheels_uses_no_network_and_asks_for_their_python(plugin, tmp_path):
    (tmp_path / WHEEL).touch()
    assert plugin.install.source_of(folder=str(tmp_path)).arguments == [str(tmp_path / WHEEL)]
    (tmp_path / "numpy-2.1.0-cp312-cp312-win_amd64.whl").touch()
    (tmp_path / "pyogrio-0.12.0-cp311-abi3-win_amd64.whl").touch()
    source = plugin.install.source_of(folder=str(tmp_path))
    assert source.arguments == ["--no-index", "--find-links", tmp_path.as_uri(), str(tmp_path / WHEEL)]
    pythons = [plugin.pythons.Python(Path("python"), version=(3, 11))]
    with pytest.raises(plugin.errors.PluginError, match=r"are for Python 3\.12, but this computer has 3\.11"):
        plugin.install.Installer(print, never).install(source, pythons, tmp_path)


@pytest.fixture
def install(plugin, script, tmp_path):
    """Installs with a Python whose environment claims a `prefix`, and whose pip is some shell commands."""

    def run(pip, prefix='$(dirname "$PWD")'):
        inner = script("inner", f'case "$2" in pip) {pip};; ensurepip) ;; *) echo "[[3, 12], \\"{prefix}\\"]";; esac')
        python = script("python", f'mkdir "$5/bin" && cp "{inner}" "$5/bin/python"')
        installer = plugin.install.Installer(print, never, "http://proxy.example:8080")
        return installer.install(plugin.install.Source(["a.whl"]), [plugin.pythons.Python(python)], tmp_path / "envs")

    return run


def test_a_new_environment_replaces_the_last_and_no_other(plugin, install, script, tmp_path):
    program = script("program", HANDSHAKE)
    pip = f'[ "$HTTPS_PROXY" = http://proxy.example:8080 ] && cp "{program}" lifegis'
    old = install(pip).path
    new = install(pip).path
    users = script("envs/mine/bin/lifegis", HANDSHAKE)
    for replaced in (users, new, old):
        plugin.install.remove_replaced(replaced, new)
    assert sorted(path.name for path in (tmp_path / "envs").iterdir()) == ["002_env", "mine"]


@pytest.mark.parametrize(
    ("pip", "prefix", "words"),
    [
        ("echo 'No route' >&2; exit 1", '$(dirname "$PWD")', "set the proxy(.|\n)*No route"),
        ("true", '$(dirname "$PWD")', "does not hold lifegis"),
        ("touch ../../harmed", "/of/qgis", "can make a private environment"),
    ],
)
def test_a_failed_installation_leaves_nothing_and_pip_never_runs_outside_it(
    plugin, install, tmp_path, pip, prefix, words
):
    with pytest.raises(plugin.errors.PluginError, match=words):
        install(pip, prefix)
    assert list((tmp_path / "envs").iterdir()) == []
