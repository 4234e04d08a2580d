"""Headless Chromium, kept off the network."""

import os

from selenium import webdriver

from tests.support.outside import program
from tests.support.processes import until


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    for flag in ("--headless", "--no-first-run", *(f"--disable-{each}" for each in quiet)):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


def as_phone(browser):
    metrics = {"width": 390, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def text(browser, name):
    return browser.find_element("id", name).text


def plotted(browser, name):
    """The values of each line that is drawn inside this element, by its label."""
    script = """return [...document.querySelectorAll(`#${arguments[0]} .js-plotly-plot`)]
        .flatMap((node) => node.data).filter((trace) => trace.showlegend).map((trace) => [trace.name, trace.y])"""
    return {
        label: [each for each in values if each is not None]
        for label, values in browser.execute_script(script, name)
    }


def go(browser, section):
    browser.find_element("css selector", f'nav a[href="#{section}"]').click()


def click(browser, selector):
    """Scrolled clear of the bar that stays at the top."""
    node = until(lambda: browser.find_elements("css selector", selector))[0]
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", node)
    node.click()


def fetched(browser):
    """The address of each request so far, with the time at which it began."""
    return browser.execute_script(
        "return performance.getEntriesByType('resource').map((each) => [each.name, each.startTime])"
    )


def hidden_rows(browser):
    """Boxes on show that scroll up and down within themselves."""
    return browser.execute_script(
        """return [...document.querySelectorAll("main *")].filter((node) => /auto|scroll/.test(getComputedStyle(node).overflowY)
            && node.scrollHeight > node.clientHeight + 1).map((node) => node.outerHTML.slice(0, 80))"""
    )


def alter_status(browser, statements):
    """Runs this JavaScript on each `status` before the page sees it. It may wait, and throw."""
    browser.execute_script(
        """window.realFetch ??= window.fetch;
        window.fetch = async (address, options) => {
            const answer = await realFetch(address, options);
            if (!address.endsWith("status")) return answer;
            const status = await answer.json();
            """
        + statements
        + """;
            return Response.json(status);
        }"""
    )
