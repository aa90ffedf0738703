"""`cpms user`."""

import json

import pytest

from edge.actions.users import add_user, authenticate
from edge.errors import InputError


def test_users_are_added_listed_changed_and_disabled_and_no_password_is_kept(cpms, tmp_path):
    path, flags = tmp_path / "users.json", ("--users", "users.json")
    (tmp_path / "secret").write_text("\ufeffcorrect horse\r\n")
    assert (
        "--password-file"
        in cpms("user", "add", "tech-12", "--role", "operator", *flags, status=2, input="").stderr
    )
    cpms("user", "add", "tech-12", "--role", "operator", *flags, "--password-file", "secret")
    assert "horse" not in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o640
    cpms("user", "change", "TECH-12", "--role", "technician", *flags)
    assert authenticate(path, "tech-12", "correct horse").role == "technician"
    assert authenticate(path, "tech-12", "correct horsf") is None
    cpms("user", "disable", "tech-12", *flags)
    assert authenticate(path, "tech-12", "correct horse") is None
    listed = json.loads(cpms("user", "list", *flags, "--format", "json").stdout)
    assert listed == [{"name": "tech-12", "role": "technician", "disabled": True}]


@pytest.mark.parametrize(
    ("name", "password", "words"),
    [
        ("700", "long enough", "Begin with a letter"),
        ("the button", "long enough", "cannot be a user's name"),
        ("a\nb", "long enough", "cannot be a user's name"),
        ("Tech-12", "long enough", "There is a user tech-12 already"),
        ("tech-7", "short", "8 to 256"),
        ("technician", "Technician", "must not be the user's name"),
    ],
)
def test_a_user_that_is_refused_leaves_the_file_as_it_was(tmp_path, name, password, words):
    add_user(path := tmp_path / "users.json", "tech-12", "technician", "long enough")
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        add_user(path, name, "viewer", password)
    assert path.read_bytes() == before


def test_another_file_is_never_written_over(tmp_path):
    (path := tmp_path / "cpms.toml").write_text('site = "plant-1"\n')
    with pytest.raises(InputError, match="not a file of users"):
        add_user(path, "tech-12", "technician", "long enough")
    assert path.read_text() == 'site = "plant-1"\n'
