# SPDX-License-Identifier: GPL-2.0-only
"""The pages, in a headless Chromium."""
import json
import os
import re
import shutil
import time

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tools.made_up import STORED, fill
from vegastools.common import command
from vegastools.lab import reporting
from vegastools.results.store import Store
from vegastools.scenario import grading

PHONE = 360
SCENARIO = """
title = "A_title_with_no_space_in_it_that_is_much_wider_than_any_phone <script>throw 1</script>"
duration = "2s"
repeats = 2
link = { rate = "2mbit", rtt = "40ms" }
flow.algorithm = "$algorithm"
sweep.algorithm = ["modern_vegas:slack=200,dips=0,compete=0,forgive_loss=0", "reno", "bbr"]
plot = [{ distribution = "delay" }, { metric = "goodput", against = "algorithm" }]
"""
# The elements that reach past the screen, but for those in a box that scrolls
OVERFLOWING = """return [...document.querySelectorAll("body *")].filter(each =>
    !each.parentElement.closest(".scroll") && each.getBoundingClientRect().right > arguments[0]
).map(each => each.tagName)"""
# All the words in the order of reading, with a mark before each definition
WORDS = """const copy = document.body.cloneNode(true);
copy.querySelectorAll("pre").forEach(each => each.remove());
copy.querySelectorAll("img").forEach(each => each.replaceWith(` ${each.alt} `));
copy.querySelectorAll("td, th, p").forEach(each => each.append(" "));
copy.querySelectorAll("dfn").forEach(each => each.prepend("§ "));
return copy.textContent"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Released results, with made-up ones and a grade beside them."""
    store = Store(shutil.copytree(STORED, tmp_path_factory.mktemp("pages") / "out"))
    fill(store, SCENARIO)
    fill(store, grading.scenarios(["reno"], True, ["loss"], None, None)[0])
    reporting.report(store, True)
    reporting.side_by_side(Store(STORED), store, True)
    return store.folder


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = command.which("chromium")
    for flag in ("--headless", "--disable-gpu", "--disable-quic", "--disable-dev-shm-usage",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--no-first-run", *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    options.add_experimental_option("mobileEmulation",
                                    {"deviceMetrics": {"width": PHONE, "height": 740}})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    service = Service(command.which("chromedriver"))
    with webdriver.Chrome(service=service, options=options) as driver:
        yield driver


def visit(browser, path):
    """Opens all that is folded. Returns the console's messages, and what else was fetched."""
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(path.as_uri())
    browser.execute_script('document.querySelectorAll("details").forEach(each => each.open = true)')
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events
            if event["method"] == "Network.requestWillBeSent"]
    return browser.get_log("browser"), [url for url in urls if url != path.as_uri()
                                        and not url.startswith(("data:", "chrome"))]


def test_the_browser_would_notice(browser, tmp_path):
    (tmp_path / "bad.html").write_text('<img src="gone.png"><p style="width: 999px">wide</p>')
    messages, fetched = visit(browser, tmp_path / "bad.html")
    assert messages and fetched == [(tmp_path / "gone.png").as_uri()]
    assert browser.execute_script(OVERFLOWING, PHONE) == ["P"]


@pytest.mark.parametrize("name", ["index.html", "changes.html"])
def test_a_page_is_whole_silent_and_fits_a_phone(browser, folder, name):
    assert visit(browser, folder / name) == ([], [])
    assert browser.execute_script(OVERFLOWING, PHONE) == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= PHONE
    sizes = browser.execute_script(
        "return [...document.images].map(each => [each.naturalWidth, each.width])")
    # The plots' text is 9 points at 150 dots an inch, and must come out at 9 pixels or more.
    assert sizes and all(drawn and 9 / 72 * 150 * shown / drawn >= 9 for drawn, shown in sizes)


def test_a_page_defines_each_term_where_it_first_appears(browser, folder):
    visit(browser, folder / "index.html")
    words = browser.execute_script(WORDS)
    for term in ("fill", "Δ", "missed", "goodput", "delay"):
        assert words[:re.search(rf"\b{term}\b", words, re.I).start()].endswith("§ "), term
    assert time.strftime(" on %Y-") in words and "on Linux 6.1" in words
    assert "Distribution of added delay" in words


def test_the_lab_has_one_word_for_goodput(browser, store, source):
    fill(store, source)
    reporting.report(store, True)
    visit(browser, store.folder / "index.html")
    words = browser.execute_script(WORDS).lower()
    assert "goodput" in words and "throughput" not in words
