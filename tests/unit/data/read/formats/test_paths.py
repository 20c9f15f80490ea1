"""A source's path may name a file, a folder or a glob."""

import pytest

from backstock.pipelines.core.errors import InputError
from exports import PLAIN_FRAME, assert_is_plain_history, read_path
from shops import warned


@pytest.fixture
def export_folder(shop):
    """A folder with a file for each week. The files differ in headings, order and compression."""
    folder = shop.folder / "exports"
    folder.mkdir()
    first, second, third = (rows for _, rows in PLAIN_FRAME.groupby("date"))
    first.to_csv(folder / "2024-01-01.csv", index=False)
    second.iloc[:, ::-1].rename(columns=str.title).to_csv(folder / "2024-01-08.csv.gz", index=False)
    third.rename(columns=str.title).to_csv(folder / "2024-01-15.csv", index=False)
    (folder / "README.md").write_text("Not a table")
    return folder


@pytest.mark.parametrize("path", ["exports", "exports/2024-*", "file://{}", "file://{}/2024*"])
def test_folders_and_globs(shop, export_folder, path):
    history = read_path(shop, path.format(export_folder))
    assert_is_plain_history(history)
    assert history.provenance.sources[0].files == 3
    assert history.provenance.sources[0].rows == 6


def test_a_fault_in_a_folder_names_its_file(shop, export_folder):
    (export_folder / "2024-01-22.csv").write_text("sku,date,units\n17,2024-01-22,?\n")
    with pytest.raises(InputError, match=r'^exports/2024-01-22\.csv, row 2, column "units"'):
        read_path(shop, "exports")
    (export_folder / "2024-01-22.csv").write_text("sku,date,qty\n17,2024-01-22,1\n")
    with pytest.raises(InputError, match=r'2024-01-22\.csv: no column "units"'):
        read_path(shop, "exports")


def test_a_copied_export_counts_once_and_an_overlap_is_warned_of(shop, export_folder):
    (export_folder / "copy.csv").write_bytes((export_folder / "2024-01-01.csv").read_bytes())
    assert_is_plain_history(read_path(shop, "exports", "lines = true"))
    (export_folder / "copy.csv").write_text("sku,date,units\n17,2024-01-01,1200.0\n")
    assert warned(read_path(shop, "exports", "lines = true").provenance, "counts twice")


def test_a_missing_file_offers_its_neighbour(shop):
    (shop.folder / "Sales 2.csv").write_text("")
    assert 'Did you mean "Sales 2.csv"?' in shop.refusal()
