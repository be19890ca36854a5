"""Makes a desktop shortcut that opens the window, on Linux, Windows or macOS."""

import os
import plistlib
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from app.core.atomic_write import write_text
from app.core.errors import InputError

_PACKAGES = Path(__file__).resolve().parents[2]  # started there, Python finds us even if we are not installed
# The values come from the environment, so that no path is ever read as PowerShell.
_MAKE_LINK = (
    "$ErrorActionPreference = 'Stop'; "
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK_PATH); "
    "$link.TargetPath = $env:LINK_TARGET; $link.Arguments = $env:LINK_ARGUMENTS; "
    "$link.WorkingDirectory = $env:LINK_FOLDER; $link.IconLocation = $env:LINK_ICON; $link.Save()"
)


def icon_suffix(system: str = sys.platform) -> str:
    """Return the ending of the kind of icon file that this system's shortcuts take."""
    return {"win32": ".ico", "darwin": ".icns"}.get(system, ".png")


def make_shortcut(
    folder: Path, name: str, arguments: Sequence[str], icon: Path, system: str = sys.platform
) -> Path:
    """Write a shortcut in `folder` that runs this installation with `arguments`, and return its path."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    name = " ".join(re.sub(r'[<>:"/\\|?*\x00-\x1f]', " ", name).split())
    make = {"win32": _link, "darwin": _bundle}.get(system, _desktop_entry)
    return make(folder, name, [sys.executable, "-m", "app", *arguments], icon)


def _desktop_entry(folder: Path, name: str, command: Sequence[str], icon: Path) -> Path:
    """Write a file of the Desktop Entry Specification, which escapes a command's words twice."""
    words = ('"' + re.sub(r'(["`$\\])', r"\\\1", each).replace("%", "%%") + '"' for each in command)
    keys = {
        "Type": "Application",
        "Name": name,
        "Comment": "From the instrument to the certificate",
        "Exec": " ".join(words),
        "Path": str(_PACKAGES),
        "Icon": str(icon),
        "Terminal": "false",
        "Categories": "Science;",
    }
    lines = (f"{key}={text}".replace("\\", "\\\\").replace("\n", "\\n") for key, text in keys.items())
    path = folder / f"{name}.desktop"
    write_text(path, "\n".join(["[Desktop Entry]", *lines, ""]))
    path.chmod(0o755)
    return path


def _bundle(folder: Path, name: str, command: Sequence[str], icon: Path) -> Path:
    path = folder / f"{name}.app"
    script, resources = path / "Contents" / "MacOS" / "metrobench", path / "Contents" / "Resources"
    write_text(script, f"#!/bin/sh\ncd {shlex.quote(str(_PACKAGES))} && exec {shlex.join(command)}\n")
    script.chmod(0o755)
    resources.mkdir(exist_ok=True)
    shutil.copyfile(icon, resources / icon.name)
    about = {
        "CFBundleName": name,
        "CFBundleExecutable": script.name,
        "CFBundleIconFile": icon.name,
        "CFBundlePackageType": "APPL",
        "NSHighResolutionCapable": True,
    }
    write_text(path / "Contents" / "Info.plist", plistlib.dumps(about).decode())
    return path


def _link(folder: Path, name: str, command: Sequence[str], icon: Path) -> Path:
    path, windowed = folder / f"{name}.lnk", Path(command[0]).with_name("pythonw.exe")
    values = {
        "LINK_PATH": str(path),
        "LINK_TARGET": str(windowed) if windowed.is_file() else command[0],  # pythonw opens no console
        "LINK_ARGUMENTS": subprocess.list2cmdline(command[1:]),
        "LINK_FOLDER": str(_PACKAGES),
        "LINK_ICON": str(icon),
    }
    done = subprocess.run(
        ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_LINK],
        env={**os.environ, **values},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    if done.returncode:
        raise InputError(f"{path}: Windows did not make the shortcut: {done.stderr.strip()[:300]}")
    return path
