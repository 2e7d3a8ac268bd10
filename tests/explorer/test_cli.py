import subprocess
import sys

import pytest

from explorer import cli


def test_help_imports_nothing_heavy():
    script = (
        "import sys, contextlib; from explorer.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print(sorted({'numpy', 'streamlit', 'solvers'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "inspect" in output and output.endswith("[]\n")


@pytest.mark.parametrize("port", ["0", "70000", "http"])
def test_a_bad_port_is_refused(port, capsys):
    with pytest.raises(SystemExit):
        cli.main(["--port", port])
    assert "from 1 to 65535" in capsys.readouterr().err


def test_inspect_describes_a_file_or_says_why_not(tmp_path, capsys):
    path = tmp_path / "plants.csv"
    assert cli.main(["inspect", str(path)]) == 2
    assert "cannot be opened" in capsys.readouterr().err
    path.write_text("height,width,species\n1.5,2.5,a\n2.5,3.1,b\n3.5,0.2,a\n4.1,0.7,b\n")
    assert cli.main(["inspect", str(path)]) == 0
    assert "species" in capsys.readouterr().out


def test_the_app_is_found_with_its_settings_in_a_checkout_and_in_a_wheel(tmp_path, monkeypatch):
    assert (cli.app_path().parent / ".streamlit" / "config.toml").is_file()
    (tmp_path / "entry").mkdir()
    (tmp_path / "entry/app.py").touch()
    monkeypatch.setattr(cli, "_PACKAGE", tmp_path)
    assert cli.app_path() == tmp_path / "entry/app.py"
