import simulated_epidemic


def test_the_file_is_what_the_script_makes():
    assert simulated_epidemic.FILE.read_text(encoding="utf-8") == simulated_epidemic.text()
