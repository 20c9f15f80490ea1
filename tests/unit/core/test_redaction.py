import pytest

from backstock.pipelines.core.redaction import without_secrets


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://host/a.csv?SECRET", "https://host/a.csv"),
        ("https://host?user=me@SECRET", "https://host"),
        ("https://host/a.csv?to=a/b&user=me@SECRET/x", "https://host/a.csv"),
        ("https://host:8443/a.csv#SECRET", "https://host:8443/a.csv"),
        ("https://me@shop.com:SECRET@host/a@2.csv", "https://host/a@2.csv"),
        ("ftp://me:SE/CR?ET@host/a.csv", "ftp://host/a.csv"),
        ("https://SECRET@[::1]:80/a.csv?a@b", "https://[::1]:80/a.csv"),
        ("zip://a.csv::https://me:SECRET@host/a.zip?SECRET", "zip://a.csv::https://host/a.zip"),
        ("exports/sales_202?.csv", "exports/sales_202?.csv"),
    ],
)
def test_a_url_is_shown_without_its_secrets(url, shown):
    assert without_secrets(url) == shown
