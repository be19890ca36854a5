import configparser
import plistlib
import re
import shlex
import subprocess
import sys

import pytest
from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QImage, QTextDocument

from app import __version__
from app.gui.help import pages
from app.gui.icon import write_icon
from app.services import shortcut
from tests.app.gui.driving import (
    Key,
    click,
    click_row,
    give_path,
    pick_from_bar,
    press,
    turn_to,
    type_in,
    until,
)

ODD = 'a "lab" 100% $HOME `x` \\ µ'
posix = pytest.mark.skipif(sys.platform == "win32", reason="it runs a shell script")


def test_the_manual_opens_at_the_page_and_has_links_pictures_and_a_search(window):
    guide = pages.render(pages.manual_folder() / "window.md")
    assert all(f'id="{pages.anchor_of(page.title)}"' in guide for page in window.workspace.pages)
    turn_to(window, "Upkeep")
    press(window, Key.Key_F1)
    manual = until(lambda: window.manual)
    browser = manual.browser
    assert browser.source().fragment() == "upkeep" and browser.verticalScrollBar().value() > 0
    source = QUrl(re.search(r'<img src="([^"]+)"', browser.toHtml())[1])
    picture = browser.document().resource(QTextDocument.ResourceType.ImageResource.value, source)
    assert 0 < picture.width() <= browser.width()

    browser.anchorClicked.emit(QUrl("how-to/calibrate-weights.md"))
    browser.anchorClicked.emit(QUrl("../glossary.md"))
    assert (
        browser.toPlainText().startswith("Glossary") and manual.contents.currentItem().text(0) == "Glossary"
    )
    click(manual.back)
    assert browser.toPlainText().startswith("Calibrate weights")

    type_in(manual.search, "FOOT switch")
    click_row(manual.hits, "Keys")
    assert (browser.source().fileName(), browser.source().fragment()) == ("window.md", "keys")
    type_in(manual.search, "foot xyzzy")
    assert not manual.hits.rows and manual.nothing.isVisible()


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_the_icon_is_written_for_each_system(system, tmp_path):
    write_icon(path := tmp_path / f"icon{shortcut.icon_suffix(system)}")
    picture = QImage(str(path))
    assert picture.width() == 256 and picture.pixelColor(30, 128).name() == "#1f5fa8"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads a desktop entry")
def test_the_menu_makes_a_shortcut_to_the_open_lab(window, lab, tmp_path):
    pick_from_bar(window, "shortcut")
    give_path(tmp_path)
    until(lambda: "Made the shortcut" in window.messages.text.text())
    assert f'"gui" "--lab" "{lab.folder}"' in (tmp_path / "Metrobench (lab).desktop").read_text()


def test_a_desktop_entry_keeps_an_odd_path(tmp_path):
    path = shortcut.make_shortcut(tmp_path, "A/B", ["--lab", ODD], tmp_path / "icon.png", "linux")
    entry = configparser.RawConfigParser()
    entry.read(path, encoding="utf-8")
    # As the Desktop Entry Specification writes ", %, $, ` and \ within quotes.
    assert entry["Desktop Entry"]["Exec"].endswith(r'"--lab" "a \\"lab\\" 100%% \\$HOME \\`x\\` \\\\ µ"')
    assert path.name == "A B.desktop"


@posix
def test_a_macos_bundle_starts_the_program(tmp_path):
    (icon := tmp_path / "icon.icns").touch()
    contents = shortcut.make_shortcut(tmp_path, "M", ["--version", ODD], icon, "darwin") / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    script = contents / "MacOS" / about["CFBundleExecutable"]
    assert shlex.split(script.read_text(encoding="utf-8"))[-1] == ODD
    assert (contents / "Resources" / about["CFBundleIconFile"]).is_file()
    shortcut.make_shortcut(tmp_path, "M", ["--version"], icon, "darwin")
    assert __version__ in subprocess.check_output([script], text=True)


def test_a_windows_link_gets_its_paths_as_data(tmp_path, monkeypatch):
    calls = []

    def run(command, env, **_):
        calls.append((command, env))
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(subprocess, "run", run)
    path = shortcut.make_shortcut(tmp_path, "M", ["--lab", "C:\\my $lab"], tmp_path / "icon.ico", "win32")
    ((command, values),) = calls
    assert "my $lab" not in " ".join(command) and values["LINK_PATH"] == str(path)
    assert values["LINK_ARGUMENTS"] == '-m app --lab "C:\\my $lab"'
