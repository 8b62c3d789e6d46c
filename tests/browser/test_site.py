"""The built site and decks, with no kernel and no network."""

import pytest

from tools import pages

BUILD = pages.ROOT / "_build"
PAGES = [
    text.relative_to(pages.ROOT).with_suffix(".html").as_posix() for text in pages.texts() + pages.homework()
]


def built(path):
    if not path.exists():
        pytest.skip(f"not built: run `python run.py {'slides' if 'slides' in path.parts else 'site'}` first")
    return path.as_uri()


def assert_every_slider_moves(explorer):
    picture, sliders = explorer.locator(".ps-picture"), explorer.locator("input")
    assert sliders.count()
    for slider in sliders.all():
        start, seen = slider.input_value(), set()
        for value in ("0", slider.get_attribute("max"), start):
            slider.fill(value)
            seen.add(picture.inner_html())
        assert len(seen) > 1
        assert not any("NaN" in html or "undefined" in html for html in seen)


@pytest.mark.parametrize("name", PAGES)
def test_page(offline_page, name):
    page, path = offline_page, BUILD / "html" / name
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(built(path))
    page.evaluate("window.MathJax?.startup?.promise")
    article = page.locator("article.bd-article")
    images = [path.parent / image.get_attribute("src") for image in article.locator("img").all()]
    assert sum(file.stat().st_size for file in [path, *images]) < 3e6
    assert all(len(image.get_attribute("alt")) > 20 for image in article.locator("img").all())
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.evaluate("[...document.querySelectorAll('.math')].every(m => m.querySelector('svg'))")
    assert "{admonition}" not in article.inner_text() or "contributing" in name
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert (path.parent / page.locator(".ps-download a").get_attribute("href")).stat().st_size
    assert page.locator(".ps-explorer").count() or not path.stem[:2].isdigit()
    page.wait_for_function("!document.querySelector('.ps-explorer:not([data-ready])')")
    for explorer in page.locator(".ps-explorer").all():
        assert_every_slider_moves(explorer)


def test_the_numbers_follow_the_slider_in_dark_mode(offline_page):
    offline_page.emulate_media(color_scheme="dark")
    offline_page.goto(built(BUILD / "html/book/07-one-zero-at-infinity.html"))
    explorer = offline_page.locator(".ps-explorer[data-ready]")
    assert "δ = 12 > ‖Ψ‖ + h = 10.909" in explorer.inner_text()
    curve = explorer.locator("svg svg path.ps-line").first.get_attribute("d")
    explorer.get_by_label("δ", exact=True).press("Home")
    assert "Fails: unstable\nδ = 1 ≤ ‖Ψ‖ + h = 10.909" in explorer.inner_text()
    assert explorer.locator("svg svg path.ps-line").first.get_attribute("d") != curve
    red = explorer.locator("svg text").first.evaluate(
        "text => parseInt(getComputedStyle(text).fill.slice(4))"
    )
    assert red > 150


@pytest.mark.parametrize("number", range(1, 13))
def test_deck(offline_page, number):
    page = offline_page
    page.goto(built(BUILD / "slides" / f"lecture-{number:02}.html"))
    page.wait_for_selector("body[data-ready]", state="attached")
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.locator("mjx-container").count() and page.locator(".ps-explorer").count()
    for index in range(page.locator("section").count()):
        slide = page.locator("section.current")
        assert page.evaluate("location.hash") == f"#{index + 1}"
        assert slide.evaluate("s => s.scrollHeight <= s.clientHeight && s.scrollWidth <= s.clientWidth"), (
            index + 1
        )
        assert slide.locator(".content").evaluate("c => parseFloat(getComputedStyle(c).fontSize)") >= 22, (
            index + 1
        )
        assert slide.locator(".content").inner_html().strip()
        assert ":::" not in slide.inner_text() and "$" not in slide.inner_text()
        for explorer in slide.locator(".ps-explorer").all():
            assert_every_slider_moves(explorer)
        page.keyboard.press("PageDown")
