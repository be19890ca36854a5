from app.gui.pages.describe import DescribeDialog
from sim.described.device import TableDevice
from tests.app.gui.driving import click, dialog, turn_to, type_in, until


def test_a_description_is_made_from_replies_saved_and_tried(window, lab, server):
    replies = {"*IDN?": "MAKER,T1,42,1.0", "READ?": "20.47 C 45.1 %"}
    address = server.serve(TableDevice(replies)).address
    page = turn_to(window, "Bench")
    until(lambda: page.form)
    click(page, "Describe")
    asked = dialog(DescribeDialog)

    def send(command):
        type_in(asked.command, command)
        click(asked, "Send")
        until(lambda: asked.reply.text() == replies[command])

    type_in(asked.name, "door")
    type_in(asked.address, address)
    send("*IDN?")
    click(asked, "Identity")
    click(asked, "Save")
    until(lambda: "Mark a number in a reply first" in asked.verdict.text())
    send("READ?")
    for quantity, unit, at in (("humidity", "%", 9), ("temperature", "degC", 1)):
        asked.reply.setSelection(at, 1)
        type_in(asked.quantity, quantity)
        type_in(asked.unit, unit)
        click(asked, "Mark")
    replies["READ?"] = "20.47 C 45.1 % ?"
    send("READ?")
    asked.reply.setSelection(15, 1)
    click(asked, "Unstable")
    click(asked, "Save")

    until(lambda: page.name == "door" and page.form.driver.choice.value == "door")
    replies["READ?"] = "-3.50 C 100.0 %"
    click(page.test)
    until(page.values.text)
    assert "serial 42" in page.verdict.text() and page.values.text().split() == ["-3.5", "°C", "100", "%"]
    assert lab.bench().instruments["door"].description.read[0].unstable == r"\?"
