from unittest import mock

import pytest

from knockon._report import library

as_in_a_new_run = library.chart_library.__wrapped__


@pytest.fixture
def bundle(monkeypatch):
    monkeypatch.setattr(library.vl_convert, "javascript_bundle", bundle := mock.Mock(return_value="π\r\n"))
    return bundle


def test_the_library_is_bundled_once_per_version(bundle, monkeypatch, tmp_path):
    monkeypatch.setattr(library, "CACHE", tmp_path / "cache")
    assert (as_in_a_new_run(), as_in_a_new_run(), bundle.call_count) == ("π\r\n", "π\r\n", 1)
    monkeypatch.setattr(library, "version", lambda _: "99")
    assert (as_in_a_new_run(), bundle.call_count) == ("π\r\n", 2)


def test_it_is_bundled_anew_where_it_cannot_be_kept(bundle, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(library, "CACHE", tmp_path / "file" / "cache")
    assert (as_in_a_new_run(), as_in_a_new_run(), bundle.call_count) == ("π\r\n", "π\r\n", 2)
