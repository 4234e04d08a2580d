"""The live page and the reports, in Chromium."""

import json
import subprocess

import pytest
from selenium.webdriver import ActionChains

from stationd.simulation.receiver import DEFAULT_ECEF_M
from tests.support.browser import as_phone, chromium, plotted, text
from tests.support.outside import program
from tests.support.processes import free_port, stationd, until

HOSTILE = "</script><img src=x onerror=\"document.title='owned'\"> 'roof' \\ [red] {{DATA}}"


@pytest.fixture
def browser():
    with chromium() as driver:
        yield driver
        assert not [
            each for each in driver.get_log("browser") if each["source"] in ("javascript", "security")
        ]


def tone(browser):
    return browser.find_element("id", "verdict").get_attribute("class").split()[-1]


def opacity(browser, name):
    script = """let product = 1;
        for (let node = document.getElementById(arguments[0]); node; node = node.parentElement) product *= getComputedStyle(node).opacity;
        return product"""
    return browser.execute_script(script, name)


def test_a_healthy_station_and_a_fault_with_its_evidence(start, browser):
    station = start(f'[corrections]\ntcp_listen = ":{free_port()}"', name=HOSTILE)
    address = f"http://127.0.0.1:{station.port}/"
    as_phone(browser)
    station.play(30)
    browser.get(address)
    until(lambda: "OK" in text(browser, "state"), meanwhile=station.play)
    assert (
        tone(browser) == "ok"
        and "being served" in text(browser, "rovers")
        and "4201000.000" in text(browser, "antenna")
    )
    assert text(browser, "station") == HOSTILE and not browser.find_elements("tag name", "img")
    assert (
        len(browser.find_elements("css selector", "#bars i"))
        > 2 * len(browser.find_elements("css selector", "#bars a"))
        > 60
    )

    victim = station.break_one(0)
    until(lambda: victim in text(browser, "alarms"), meanwhile=station.play)
    card = browser.find_element("id", "alarms")
    assert tone(browser) == "warning" and "What to do" in card.text and "CRITICAL" in card.text
    assert card.rect["y"] + card.rect["height"] < 700, "on a phone's first screen"
    assert browser.execute_script("return document.documentElement.scrollWidth") == 390
    assert victim in text(browser, "satellites").splitlines()[1] and victim in text(browser, "sky")

    browser.find_element("link text", "See the evidence").click()
    lines = until(
        lambda: "elevation" in (found := plotted(browser, "detail")) and found, meanwhile=station.play
    )
    assert abs(lines["smoothed"][0]) < 2 and max(lines["smoothed"]) == pytest.approx(40, abs=1) == max(
        lines["carrier"]
    )
    assert "Ruled out" in text(browser, "detail") and f"without {victim}" in text(browser, "detail")
    browser.back()
    other = station.receiver.high_satellites()[1]
    until(lambda: not text(browser, "detail"))
    browser.find_element("css selector", f'#bars a[href$="{other}"]').click()
    until(
        lambda: f"{other}: used" in text(browser, "detail") and "smoothed" in plotted(browser, "detail"),
        meanwhile=station.play,
    )
    browser.find_element("class name", "close").click()

    for span in ("Day", "Month"):
        browser.find_element("xpath", f'//button[.="{span}"]').click()
        until(lambda span=span: f"last {span.lower()}" in text(browser, "antenna-chart"))
        assert plotted(browser, "charts")["used"] and browser.find_elements(
            "css selector", "#charts .shapelayer path"
        )
    fetched = browser.execute_script(
        "return performance.getEntriesByType('resource').map((each) => each.name)"
    )
    assert fetched and all(each.startswith(address) for each in fetched)

    subprocess.run(
        [program("promtool"), "check", "metrics"], input=station.get("/metrics")[1], text=True, check=True
    )
    assert HOSTILE[:8] in stationd("status", "--config", station.config).stdout
    assert (
        json.loads(stationd("status", "--config", station.config, "--format=json").stdout)["station"]
        == HOSTILE
    )


def test_a_failing_push_an_unplugged_receiver_and_a_dead_daemon(start, browser):
    station = start(f'[corrections]\npush_url = "ntrip://:s3cret@127.0.0.1:{free_port()}/ROOF"')
    station.play(5)
    browser.get(f"http://127.0.0.1:{station.port}/")
    until(
        lambda: (
            "OK" in text(browser, "state") and "/ROOF" in text(browser, "problems") + text(browser, "alarms")
        ),
        meanwhile=station.play,
    )
    assert tone(browser) == "warning" and "0 of 1 caster" in text(browser, "rovers")
    station.terminal.close()
    until(lambda: "plugged in" in text(browser, "alarms"))
    assert tone(browser) == "critical" and "no corrections" in text(browser, "rovers")
    assert opacity(browser, "bars") < 1 == opacity(browser, "alarms")
    station.stop()
    until(lambda: "does not answer" in text(browser, "verdict"))
    assert "STALE" in text(browser, "stale")


def test_the_report_covers_its_period_and_stands_alone(browser, tmp_path):
    scripts = ("--fault=G01,start=60,end=90,step=40", "--jam=start=150,end=180,loss=8")
    stationd("simulate", "--output", tmp_path / "sky.ubx", "--duration=260", *scripts)
    position = "--position=" + ",".join(map(str, DEFAULT_ECEF_M))
    stationd(
        "replay",
        tmp_path / "sky.ubx",
        position,
        "--report",
        tmp_path / "r.html",
        "--set",
        f"station.name={HOSTILE}",
    )
    browser.get((tmp_path / "r.html").as_uri())
    assert text(browser, "station") == HOSTILE and "1 critical alarm and 1 warning" in text(browser, "state")
    assert "260 of 260" in text(browser, "period") and "Galileo 7Q" in text(browser, "signals")
    assert "G01" in text(browser, "by-satellite") and "30 to 60" in text(browser, "by-direction")
    lines = until(lambda: "elevation" in (found := plotted(browser, "events")) and found)
    assert max(lines["smoothed"]) == pytest.approx(40, abs=1) and abs(lines["smoothed"][-1]) < 2
    until(lambda: "G01" in text(browser, "tracks") and "Jamming" in text(browser, "timeline"))
    assert "7 Jan 2026" in text(browser, "timeline")
    assert all(
        browser.find_elements("css selector", f"#{each}-map path") for each in ("multipath", "strength")
    )
    chart = browser.find_element("css selector", "#events .js-plotly-plot")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", chart)
    ActionChains(browser).move_to_element(chart).perform()
    assert "UTC" in until(lambda: chart.find_element("class name", "hoverlayer").text)
    assert not browser.execute_script("return performance.getEntriesByType('resource')")


def test_explain_writes_a_page_that_stands_alone(start, browser, tmp_path):
    station = start(name=HOSTILE)
    victim = station.break_one()
    station.play(20)
    key = station.status()["alarms"][0]["id"]
    assert (
        stationd("explain", key, "--config", station.config, "--report", tmp_path / "e.html").returncode == 0
    )
    station.stop()
    browser.get((tmp_path / "e.html").as_uri())
    assert text(browser, "station") == HOSTILE and f"Faulty satellite: {victim}" in text(browser, "incident")
    until(lambda: max(plotted(browser, "incident").get("smoothed", [0])) > 39)
