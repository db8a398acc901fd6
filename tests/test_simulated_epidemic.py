import pytest
import simulated_epidemic
import simulated_late_reports


@pytest.mark.parametrize("script", [simulated_epidemic, simulated_late_reports])
def test_the_file_is_what_the_script_makes(script):
    assert script.FILE.read_text(encoding="utf-8") == script.text()
