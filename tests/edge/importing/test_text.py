import pytest

from edge.errors import InputError
from edge.importing.text import decode_text

TEXT = 'site = "Süd"\nunit = "°C"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_notepad_saves_gives_the_same_text(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding), "cpms.toml") == TEXT


@pytest.mark.parametrize("data", [b"\x7fELF\x02\x01\x00\x00\x00", TEXT.encode("utf-16")[:-1]])
def test_what_is_not_text_is_refused_by_name(data):
    with pytest.raises(InputError, match=r"cpms\.toml is not text"):
        decode_text(data, "cpms.toml")
