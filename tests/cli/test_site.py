import re

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
def test_the_built_manuals_links_lead_to_files(command, tmp_path):
    """From disk, a link to a folder opens no page."""
    pytest.importorskip("mkdocs")
    command("mkdocs", "build", "--quiet", "--site-dir", tmp_path, cwd=ROOT)
    page = next(tmp_path.glob("tutorial*"))
    assert page.is_file()
    links = re.findall(r'<a href="([^"#:]+)["#]', page.read_text("utf-8"))
    assert "files.html" in links
    assert not [link for link in links if (tmp_path / link).is_dir()]
