"""What is generated, translated and installed."""
import re
import subprocess

import pytest

from harness import BINARY, ROOT


def messages(*command):
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    return {"".join(re.findall(r'"(.*)"', entry))
            for entry in re.findall(r'^msgid ((?:".*"\n)+)', text, re.M)}


def make(*args):
    subprocess.run(["make", "-s", f"BUILD={BINARY.parent}", "-o", str(BINARY), *args], cwd=ROOT,
                   check=True)


def test_the_reference_is_up_to_date(fieldcon):
    generated = fieldcon.run("reference", "markdown").out
    assert generated == (ROOT / "docs/reference.md").read_text(), "run `make reference`"


def test_every_text_has_a_chinese_translation():
    sources = [path for folder in ("backend", "tui") for path in (ROOT / folder).rglob("*.[ch]")]
    used = messages("xgettext", "--from-code=UTF-8", "-k_", "-kN_", "-o", "-", *sources)
    catalog = BINARY.parent / "locale/zh_CN/LC_MESSAGES/fieldcon.mo"
    assert len(used) > 500 and used - messages("msgunfmt", catalog) == set()


@pytest.mark.parametrize("flags, env, chinese", [
    (["--lang", "zh"], {"LANG": "C"}, True),
    ([], {"LANG": "zh_CN.UTF-8"}, True),
    (["--lang", "en"], {"LANG": "zh_CN.UTF-8"}, False),
    (["--lang", "zh", "--json"], {}, False),
])
def test_the_language_follows_the_flag_or_the_locale(fieldcon, flags, env, chinese):
    result = fieldcon.run(*flags, "get", "pump:A/B", env=env)
    assert bool(re.search("[\u4e00-\u9fff]", result.err)) == chinese


def test_every_link_in_the_manual_leads_somewhere():
    pages = [*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")]
    links = [(page, target) for page in pages
             for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())]
    assert links and [link for link in links if not (link[0].parent / link[1]).exists()] == []


def test_an_installed_copy_works_away_from_the_checkout(fieldcon, tmp_path):
    make("install", f"DESTDIR={tmp_path}", "PREFIX=/opt/fieldcon")
    prefix = tmp_path / "opt/fieldcon"
    for name in ("fieldcon/keymaps/vi", "fieldcon/themes/mono", "doc/fieldcon/docs/safety.md"):
        assert (prefix / "share" / name).is_file()
    assert "\\-\\-read\\-only" in (prefix / "share/man/man1/fieldcon.1").read_text()
    script = (f'{prefix}/bin/fieldcon --lang zh --help; '
              f'. {prefix}/share/bash-completion/completions/fieldcon; '
              'COMP_LINE="fieldcon -c p=relay://127.0.0.1:1 set p out.1=of"; '
              f'COMP_POINT=${{#COMP_LINE}}; _fieldcon {prefix}/bin/fieldcon of; '
              'echo "${COMPREPLY[@]}"')
    out = subprocess.run(["bash", "-c", script], cwd="/", env=fieldcon.env, text=True,
                         capture_output=True).stdout
    assert "用法" in out and out.endswith("\noff\n")
    make("uninstall", f"DESTDIR={tmp_path}", "PREFIX=/opt/fieldcon")
    assert [path for path in prefix.rglob("*") if path.is_file()] == []
