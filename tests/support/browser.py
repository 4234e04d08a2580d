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
