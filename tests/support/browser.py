"""Headless Chromium, kept off the network."""

import os

from selenium import webdriver

from tests.support.outside import program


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
