from contextlib import ExitStack

import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.workspace import files
from backstock.pipelines.workspace.files import locked, try_lock


def test_a_lock_has_one_holder_until_it_is_released(tmp_path):
    file = tmp_path / "workspace" / ".lock"
    with ExitStack() as held:
        assert try_lock(held, file)
        assert not try_lock(held, file)
        with pytest.raises(InputError, match="it is busy"), locked(file, "it is busy"):
            pass
    with locked(file, "it is busy"), ExitStack() as held:
        assert not try_lock(held, file)


def test_a_folder_that_cannot_be_made_is_not_taken_for_a_busy_lock(tmp_path):
    (tmp_path / "workspace").touch()
    with ExitStack() as held, pytest.raises(InputError, match="cannot write here"):
        try_lock(held, tmp_path / "workspace" / ".lock")


def test_only_a_large_file_is_linked_rather_than_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_LINKED_BYTES", 5)
    for content in ("tiny", "large"):
        source = tmp_path / content
        source.write_text(content)
        files.link_or_copy(source, source.with_suffix(".copy"))
        assert source.with_suffix(".copy").read_text() == content
        assert source.with_suffix(".copy").samefile(source) == (content == "large")
