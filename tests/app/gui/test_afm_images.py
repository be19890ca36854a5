from PyQt6.QtCore import QPointF
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QGraphicsView

from app.store.amendments import amendments_of
from tests.app.gui.driving import LEFT, PLAIN, fill_in, open_tab, pick, pick_from_menu, turn_to, until
from tests.app.methods.afm.test_runs import small
from tests.support import simulate


def test_a_click_on_any_image_rejects_a_particle_with_a_reason(open_window, lab):
    run, _ = simulate(lab, small(gratings=[], design={"days": 2, "repeats": 1}))
    page = turn_to(open_window(lab), "Results")
    until(lambda: page.view)
    open_tab(page.outcome, "Images")
    tab = page.images
    pick(tab.choice, "image-4")
    until(lambda: tab.particles and tab.particles[0]["id"].startswith("image-4@"))
    particle, view = (
        next(each for each in tab.particles if not each["rejected"]),
        tab.findChild(QGraphicsView),
    )
    view.grab()  # a plot takes its range when it is painted
    place = tab.plot.item.getViewBox().mapViewToScene(QPointF(particle["x_um"], particle["y_um"]))
    QTest.mouseClick(view.viewport(), LEFT, PLAIN, view.mapFromScene(place))
    fill_in("Reject", Your_name="AB", Reason="dust")
    until(lambda: {**particle, "rejected": "by the operator", "height_nm": None} in tab.particles)
    assert [str(each) for each in amendments_of(lab.store, run.id)] == [f"AB excluded {particle['id']}: dust"]

    pick_from_menu(tab.relabel, "This image")
    fill_in("Relabel", Probe="second", Reason="it was changed")
    until(lambda: page.view.analysis == 3)
    file, images = tab.choice.value[1], page.view.shown.outcome.tables["images"]
    assert [each["file"] for each in images if each.get("probe") == "second"] == [file]
