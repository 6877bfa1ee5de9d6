"""Certificates and keys in the forms that users are handed, against a Mosquitto that wants one."""
import json
import os
import subprocess

import pytest

from harness.broker import Broker
from harness.terminal import ENTER

SECRET = {"KEYPW": "sésame"}


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """A root signs `middle`, which signs the broker and the client. The broker trusts the root."""
    folder = tmp_path_factory.mktemp("handed")

    def openssl(line):
        subprocess.run(["openssl", *line.split()], cwd=folder, check=True, capture_output=True,
                       env={**os.environ, **SECRET})

    def issue(name, signer=None, more=""):
        signed = f"-CA {signer}.pem -CAkey {signer}.key" if signer else ""
        openssl(f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj "
                f"/CN={name} -keyout {name}.key -out {name}.pem {signed} {more}")

    def text(*names):
        return "".join((folder / name).read_text() for name in names)
    issue("root")
    issue("stranger")
    issue("middle", "root")
    issue("broker", "middle", "-addext subjectAltName=DNS:broker.test")
    issue("client", "middle")
    (folder / "cas").mkdir()
    (folder / "hashed").mkdir()
    both = text("client.pem", "middle.pem", "client.key")
    for name, content in {
        "served.pem": text("broker.pem", "middle.pem"),
        "chain.pem": text("client.pem", "middle.pem"),
        "bundle.pem": text("stranger.pem").strip() + text("root.pem"), "both.pem": both,
        "backwards.pem": text("client.key", "root.pem", "middle.pem", "client.pem"),
        "windows.pem": "\ufeff" + both.replace("\n", "\r\n"), "utf16.pem": both.encode("utf-16"),
        "indented.pem": "From the wiki:\n  " + both.replace("\n", " \n  "),
        "one-line.pem": both.replace("\n", " "), "escaped.json": json.dumps({"pem": both}),
        "bare.txt": "".join(text("root.pem").splitlines()[1:-1]), "cut.pem": text("root.pem")[:300],
        "empty.pem": "", "cas/README": "Our CAs", "hashed/root.pem": text("root.pem"),
    }.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    store = "pkcs12 -export -in client.pem -inkey client.key -certfile middle.pem"
    for line in ("x509 -in root.pem -outform DER -out cas/root.cer", "rehash hashed",
                 "crl2pkcs7 -nocrl -certfile root.pem -outform DER -out root.p7b",
                 "pkey -in client.key -outform DER -out key.der",
                 "pkey -in client.key -aes256 -passout env:KEYPW -out locked.key",
                 "pkcs8 -topk8 -in client.key -outform DER -passout env:KEYPW -out locked.der",
                 "ec -in client.key -aes128 -passout env:KEYPW -out headed.key",
                 f"{store} -passout pass: -out open.p12",
                 f"{store} -passout env:KEYPW -out locked.p12",
                 f"{store} -legacy -passout env:KEYPW -out old.pfx"):
        openssl(line)
    (folder / "headed.key").write_bytes(text("headed.key").replace("\n", "\r\n").encode())
    return folder


@pytest.fixture(scope="module")
def gate(pki):
    broker = Broker(pki, f"cafile {pki}/root.pem\ncertfile {pki}/served.pem\n"
                    f"keyfile {pki}/broker.key\nallow_anonymous true\nrequire_certificate true")
    yield broker
    broker.close()


@pytest.fixture
def url(gate, pki):
    def make(cafile="root.pem", cert="both.pem", key=None, tls_name="broker.test", **more):
        files = {"cafile": cafile, "cert": cert, "key": key}
        options = {**{name: pki / file for name, file in files.items() if file},
                   "tls_name": tls_name, **more}
        return f"mqtts://127.0.0.1:{gate.port}?" + "&".join(f"{k}={v}" for k, v in options.items())
    return make


def states(fieldcon, urls, env=SECRET):
    """What each link first comes to: "up", or why it is down."""
    watch = fieldcon.spawn("--json", *(f"--connect=l{at}={url}" for at, url in enumerate(urls)),
                           "watch", env=env)
    lines = [watch.wait_line("link", lambda line: line["state"] in ("up", "down"), device=f"l{at}")
             for at in range(len(urls))]
    assert SECRET["KEYPW"] not in watch.stop().out + watch.err
    return ["up" if line["state"] == "up" else line["text"] for line in lines]


def test_every_usual_form_connects(fieldcon, url):
    forms = [
        *({"cafile": name} for name in ("bundle.pem", "cas", "cas/root.cer", "root.p7b", "bare.txt",
                                        "middle.pem", "broker.pem")),
        *({"cert": name} for name in ("backwards.pem", "windows.pem", "utf16.pem", "indented.pem",
                                      "one-line.pem", "escaped.json", "open.p12")),
        {"cert": "chain.pem", "key": "key.der"}, {"cert": "client.key", "key": "chain.pem"},
        *({"cert": name, "key_password_env": "KEYPW"} for name in ("locked.p12", "old.pfx")),
        *({"cert": "chain.pem", "key": name, "key_password_env": "KEYPW"}
          for name in ("locked.key", "locked.der", "headed.key"))]
    found = states(fieldcon, [url(**form) for form in forms])
    assert [pair for pair in zip(forms, found) if pair[1] != "up"] == []


def test_each_mistake_is_named_with_its_mend(fieldcon, url):
    mistakes = [
        (url(tls_name="other.test"), "is for broker.test, not for other.test"),
        (url(tls_name="127.0.0.1"), "set tls_name"),
        (url(cafile="stranger.pem"), "not trusted"),
        *((url(cafile=name), "holds no certificate")
          for name in ("cut.pem", "empty.pem", "root.key")),
        (url(cert="chain.pem"), "holds no private key"),
        (url(cert="chain.pem", key="stranger.key"), "does not hold the key"),
        (url(cert="locked.p12"), "Set key_password_env"),
        (url(cert="chain.pem", key="headed.key"), "Set key_password_env"),
        (url(cert="locked.p12", key_password_env="UNSET"), "UNSET, named by key_password_env"),
        (url(cert="chain.pem", key="locked.key", key_password_env="HOME"), "HOME does not open"),
        ("mqtt://127.0.0.1:1?tls_name=broker.test", "Use mqtts://")]
    found = states(fieldcon, [each for each, _ in mistakes])
    assert [(words, text) for (_, words), text in zip(mistakes, found) if words not in text] == []


def test_folder_of_system_cas_is_read_off_the_loop(fieldcon, url, pki):
    assert states(fieldcon, [url(cafile=None)], {"SSL_CERT_DIR": f"{pki}/hashed"}) == ["up"]


def test_console_asks_once_for_two_links_and_not_after_a_restart(console, url, gate):
    locked = url(cert="chain.pem", key="locked.key")
    terminal = console("-c", f"one={locked}", "-c", f"two={locked}")
    terminal.see("Password for")
    terminal.send("wrong" + ENTER)
    terminal.see("That was wrong")
    terminal.send(SECRET["KEYPW"] + ENTER)
    terminal.see("links 2/2")
    gate.stop()
    terminal.see("links 0/2")
    gate.start()
    terminal.see("links 2/2")
    assert SECRET["KEYPW"] not in terminal.text


def test_command_waits_while_the_password_is_typed(console, url):
    terminal = console("-c", url(cert="locked.p12"), "-y", "publish", "test/x", "1")
    terminal.see("Password for")
    terminal.send(SECRET["KEYPW"] + "\n")
    terminal.see("sent")
    assert terminal.wait().status == 0
