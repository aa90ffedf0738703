"""Chromium goes from a logger file, and from a device's unexplained deviations, to a signed PDF."""

import hashlib
import socket
import subprocess

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.edge.web.parts import PASSWORD, Serving, serious_barriers
from tests.rig import THERMAL, Rig, Running, at

JUNE_1 = "?from=2026-06-01&to=2026-06-01"


class Engineer:
    """Each kind of screen is examined before it is left."""

    def __init__(self, page, url, pdftotext):
        self.page, self._pdftotext, self._examined = page, pdftotext, set()
        page.goto(url)
        self.fill({"Name": "engineer", "Password": PASSWORD})
        self.press("Log in")

    def fill(self, fields):
        for label, text in fields.items():
            field = self.page.get_by_label(label).first
            field.select_option(label=text) if field.evaluate("e => e.tagName") == "SELECT" else field.fill(
                text
            )

    def examine(self):
        if (heading := self.page.inner_text("h1")) not in self._examined:
            self._examined.add(heading)
            assert serious_barriers(self.page) == []

    def press(self, words, leads_to=None):
        self.examine()
        with self.page.expect_navigation():
            self.page.locator("a, button").filter(has_text=words).first.click()
        if leads_to:
            expect(self.page.locator("main")).to_contain_text(leads_to)

    def download(self, words):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=words).first.click()
        return download.value.path()

    def sign(self):
        self.fill({"Your password": PASSWORD})
        self.press("Sign the report", "The report is signed")
        self.examine()
        pdf = self.download("Signed PDF")
        expect(self.page.locator("main")).to_contain_text(hashlib.sha256(pdf.read_bytes()).hexdigest()[:16])
        pages = subprocess.check_output([self._pdftotext, "-layout", pdf, "-"], text=True).split("\f")
        return pdf, [" ".join(each.split()) for each in pages]


def test_from_uploading_a_real_logger_file_to_a_signed_pdf(page, day, users, real_data, tool):
    """machine.expected.csv has 133 deviating periods, which adjoin or overlap in 12 stretches."""
    with Serving("--db", day, "--users", users) as server:
        engineer = Engineer(page, server.url, tool("pdftotext"))
        engineer.press("Reporting")
        engineer.press("Try your own file")
        page.get_by_label("The export").set_input_files(real_data / "machine.csv")
        engineer.fill(
            {"What it was": "Thermal incinerator, under subpart BBB", "The plant's time zone": "UTC"}
        )
        engineer.press("Look at the file", "The times are in timestamp")
        expect(page.get_by_label("Column of the temperature")).to_have_value("value")
        expect(page.get_by_label("Unit of the temperature")).to_have_value("")  # the file does not say
        engineer.fill(
            {"Unit of the": "°C", "Baseline of the": "90", "3-hour averages": "Rolling, every hour"}
        )
        engineer.press("Find its deviations", "12 deviations without a cause")
        expect(page.locator(".source")).to_contain_text("REPLAY of machine.csv")
        page.wait_for_function("() => document.querySelector('.episode img').naturalWidth > 0")

        page.get_by_label("2013-12-16").check()
        engineer.fill(
            {"Cause": "Control equipment problem", "Note": "Burner tripped", "What was done": "Relit it"}
        )
        engineer.press("Record the cause", "11 deviations without a cause")
        page.get_by_label("Tick all 11").check()
        engineer.fill({"Cause": "Process problem", "Note": "Low solvent load"})
        engineer.press("Record the cause", "This report can be signed")
        engineer.press("Enter the particulars")
        engineer.fill({"Company": "Example Tire Company", "Address": "100 Plant Road", "Permit": "TV-0042"})
        engineer.press("Record them", "Read and sign")
        page.get_by_label("I have read above").check()
        _, pages = engineer.sign()
    for words in (
        "Example Tire Company",
        "There were 12 deviations",
        "Signed in cpms by engineer",
        "logger files",
    ):
        assert words in pages[0]
    assert "It is not EPA's electronic signature" in pages[0]
    whole = " ".join(pages)
    assert "Burner tripped. Action: Relit it. Given by engineer" in whole
    assert whole.partition("Appendix A: every")[2].count("°C, at least 62.00 °C") == 133


def test_hourly_means_of_two_units_are_tried_with_no_flag_typed(page, day, users, tmp_path):
    rows = [f"2026-03-17,{hour},OX-{n},{700 + 170 * n + hour % 3},3" for hour in range(24) for n in (0, 1)]
    (tmp_path / "hourly.csv").write_text("\n".join(["Date,Hour,Unit ID,Firebox (°C),Quality", *rows]))
    with Serving("--db", day, "--users", users) as server:
        engineer = Engineer(page, server.url, None)
        engineer.press("Reporting")
        engineer.press("Try your own file")
        page.get_by_label("The export").set_input_files(tmp_path / "hourly.csv")
        engineer.fill(
            {"What it was": "Thermal incinerator, under subpart BBB", "The plant's time zone": "UTC"}
        )
        engineer.press("Look at the file", "The times are in Date and Hour")
        engineer.fill({"Baseline of the": "815", "Each row is": "The mean of an hour"})
        engineer.press("Find its deviations", "holds the codes '3'")
        engineer.fill({"Its codes for a good reading": "3"})
        engineer.press("Find its deviations", "seems to be of several units")
        engineer.fill({"Read only rows where": "Unit ID", "holds this": "OX-0"})
        engineer.press("Find its deviations", "1 deviation without a cause")
        expect(page.locator("main")).to_contain_text("own averaging was taken on trust")


@pytest.fixture
def device(tmp_path):
    """A day with two upsets and a power cut, and a recorder that runs now, though its instrument does not answer."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        sensor = (
            f'unit = "degC"\nsensor = "modbus"\nurl = "tcp://127.0.0.1:{deaf.getsockname()[1]}"\nregister = 0'
        )
        rig = Rig(tmp_path, text := THERMAL.replace('unit = "degC"', sensor))
        for first, last, level in (
            (0, 3, 840),
            (3, 6, 760),
            (6, 9, 840),
            (12, 15, 800),
            (15, 21, 770),
            (21, 25, 840),
        ):
            rig.hold(at(first), at(last), firebox=level)
        rig.stop()
        with Running(tmp_path, text) as recorder:
            yield recorder


def test_from_a_devices_unexplained_deviations_to_a_signed_pdf_and_its_amendment(
    page, device, users, tool, cpms, tmp_path
):
    with Serving("--db", device.db, "--users", users) as server:
        engineer = Engineer(page, f"{server.url}worklist{JUNE_1}", tool("pdftotext"))
        expect(page.locator("main")).to_contain_text("2 deviations without a cause")
        outages = page.locator("form", has_text="Cause of the ticked outages")
        outages.get_by_label("Cause").select_option(label="The process was off")
        engineer.examine()
        outages.get_by_role("button").click()
        expect(page.locator("main")).to_contain_text("The shutdown is on record")

        with engineer.download("Download the list").open("rb") as sent:
            book = openpyxl.load_workbook(sent)
        for row, cause in ((2, "Start-up or shutdown"), (3, "Process problem")):
            book.active.cell(row, 8, cause)
        book.save(tmp_path / "answers.xlsx")
        page.get_by_label("The filled-in list").set_input_files(tmp_path / "answers.xlsx")
        engineer.press("Show what it would record", "It answers 2 episodes")
        engineer.press("Record these answers", "This report can be signed")
        engineer.press("Read and sign the report")
        first, pages = engineer.sign()
        assert "There were 2 deviations from an operating limit, lasting 9.00 hours in all." in pages[0]
        assert "There was no monitor downtime." in pages[0]

        # A test in the first three hours found 840 °C, so the limit was 812, and the 800 of the afternoon deviated.
        page.goto(f"{server.url}baselines?from=2026-06-01T00:00&to=2026-06-01T04:00")
        page.locator(".area").scroll_into_view_if_needed()
        box = page.locator(".area").bounding_box()
        for hour in range(3):
            page.mouse.move(box["x"] + box["width"] * hour / 4, box["y"] + 50)
            page.mouse.down()
            page.mouse.move(box["x"] + box["width"] * (hour + 1) / 4, box["y"] + 50)
            page.mouse.up()
        expect(page.locator(".marked-run")).to_have_count(3)
        expect(page.get_by_label("Run 3 starts")).to_have_value("2026-06-01T02:00")
        engineer.press("Show what would change", "1 verdict would change")
        expect(page.locator("main")).to_contain_text("baseline 840 °C (was 815 °C)")
        engineer.press("Record it", "That is on record")
        page.goto(f"{server.url}worklist{JUNE_1}")
        expect(page.locator(".note.alarm")).to_contain_text("An amended report is due")
        engineer.fill({"Cause": "Process problem"})
        engineer.press("Record the cause", "This report can be signed")
        engineer.press("Read and sign it again", "Sign the amended report")
        _, pages = engineer.sign()
        assert pages[0].startswith("Amended report") and "lasting 12.00 hours" in pages[0]
        expect(page.locator("main")).not_to_contain_text("An amended report is due")
    cpms("signed", hashlib.sha256(first.read_bytes()).hexdigest()[:8], "--db", device.db, "-o", "again.pdf")
    assert (tmp_path / "again.pdf").read_bytes() == first.read_bytes()
    cpms("verify", "--db", device.db)
