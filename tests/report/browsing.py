"""Reads the charts and tables of a page that is open in the browser."""

import csv
import io


def chart(page, name):
    figure = page.locator(f'[data-chart="{name}"]:visible').first
    figure.scroll_into_view_if_needed()
    figure.locator(".main-svg").first.wait_for()
    return figure


def lines(figure, axis="y"):
    traces = figure.locator(".plot").evaluate(f"plot => plot.data.map(t => [t.name, t.{axis}])")
    return {name: values for name, values in traces if values}


def column(table, index):
    return table.locator(f"tbody tr:visible > :nth-child({index}) .text").all_inner_texts()


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def downloaded_rows(page, table):
    content = saved(page, table.get_by_role("button", name="CSV"))
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
