"""Signed checkpoints, and the bundles that carry one account's proof out of the database."""

import base64
import json
import os
import shutil
import subprocess
import sys
from hashlib import sha256

import pytest
import zstandard

from tests.support.story import Story
from tests.support.tampering import cover_up, remove, rewrite, rows, sql, two_customers, update
from tollbook.projections.audit.bundles import verify_bundle
from tollbook.projections.audit.checkpoint_check import why_invalid
from tollbook.projections.audit.signing import sign
from tollbook.projections.audit.verification import verify


@pytest.fixture
def run(db, cli, tmp_path, monkeypatch):
    """Commands in a folder that holds `key`, `key.pub` and the checkpoint `signed.json`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOLLBOOK_DB", db)
    return lambda line: cli(*line.split())


@pytest.fixture
def signed(book, run):
    story = two_customers(book)
    assert run("keygen key")[0] == run("checkpoint signed.json --key key")[0] == 0
    return story


def edit_json(path, change):
    value = json.loads(path.read_text())
    change(value)
    path.write_text(json.dumps(value))


def test_a_log_that_only_grew_keeps_to_its_checkpoints(signed, run):
    signed.bill("2025-04-01")
    run("checkpoint later.json --key key")
    Story(signed.book, "BAN-3").open()
    status, out, _ = run("verify --checkpoint signed.json --checkpoint later.json --public-key key.pub")
    assert (status, "2 entries came after it" in out, "1 entry came after it" in out) == (0, True, True)
    assert "names its own key" not in out
    assert "names its own key" in run("verify --checkpoint signed.json")[1]


@pytest.mark.parametrize("kept", [0, 6])
def test_only_a_checkpoint_exposes_a_log_that_was_cut_short(signed, run, kept):
    remove(signed.ledger, *list(rows(signed.ledger).values())[kept:])
    cover_up(signed.ledger)
    assert verify(signed.ledger).ok
    status, out, _ = run("verify --checkpoint signed.json")
    assert (status, f"account BAN-1 was cut short at {kept} entries" in out) == (1, True)


def test_only_a_checkpoint_exposes_a_log_that_was_wholly_rewritten(signed, run):
    rewrite(signed.ledger, lambda sequence, body: sequence == 7 and body["data"].update(amount="900.00"))
    assert verify(signed.ledger).ok
    status, out, _ = run("verify --checkpoint signed.json")
    assert (status, "account BAN-1 was rewritten at or before entry 7" in out) == (1, True)
    # The forger can sign a checkpoint of their own, but not with the key that the auditor holds.
    run("keygen other")
    run("checkpoint forged.json --key other")
    status, out, _ = run("verify --checkpoint forged.json --public-key key.pub")
    assert (status, "signed by another key" in out) == (1, True)


def test_an_altered_checkpoint_is_refused(signed, run, tmp_path):
    for change, said in [
        (lambda value: value["heads"].pop(), "was altered"),
        (lambda value: value["heads"][1].update(length=6), "was altered"),
        (lambda value: value.update(signed_at="2020-01-01T00:00:00Z"), "bad signature"),
        (lambda value: value.update(signature="zz"), "bad signature"),
        (lambda value: value.update(root="0"), "is not a checkpoint"),
    ]:
        edit_json(shutil.copy(tmp_path / "signed.json", tmp_path / "copy.json"), change)
        status, out, err = run("verify --checkpoint copy.json")
        assert (status, said in out + err) == (1, True), out + err


def test_keys_are_private_and_no_evidence_is_overwritten(signed, run, tmp_path):
    assert (tmp_path / "key").stat().st_mode & 0o077 == 0
    contents = {file: file.read_bytes() for file in map(tmp_path.joinpath, ("key", "key.pub", "signed.json"))}
    for line, said in [
        ("keygen key", "never replaced"),
        ("checkpoint signed.json --key key", "exists"),
        ("bundle BAN-1 signed.json", "exists"),
        ("checkpoint new.json --key key.pub", "not an unencrypted Ed25519 private key"),
        ("verify --checkpoint signed.json --public-key key", "not an Ed25519 public key"),
        ("verify --bundle key", "not an audit bundle"),
        ("bundle NOBODY out.jsonl", "no account 'NOBODY'"),
    ]:
        status, _, err = run(line)
        assert (status, said in err) == (1, True), err
    assert all(file.read_bytes() == content for file, content in contents.items())
    assert run("verify --public-key key.pub")[0] == 2


def test_a_damaged_log_is_neither_signed_nor_bundled(signed, run, tmp_path):
    row = rows(signed.ledger)[5]
    update(signed.ledger, row, state=row.state.replace(b"100.00", b"900.00"))
    for line in ("checkpoint out --key key", "bundle BAN-1 out"):
        status, _, err = run(line)
        assert (status, "tollbook verify" in err, (tmp_path / "out").exists()) == (1, True, False)


def test_every_account_can_be_proved_whatever_the_size_of_the_tree(sqlite_story, cli, tmp_path):
    cli("keygen", tmp_path / "key")
    for count in range(1, 10):
        Story(sqlite_story.book, f"BAN-{count}").open(tariff="unpublished")
        whole = sign(sqlite_story.ledger, tmp_path / "key")
        assert len(whole.heads) == count
        assert not any(why_invalid(whole.excerpt({head.chain})) for head in whole.heads)


def test_a_bundle_verifies_with_no_database_and_creates_none(signed, run, tmp_path):
    signed.bill("2025-04-01")
    assert run("bundle BAN-1 proof.jsonl --checkpoint signed.json")[0] == 0
    (elsewhere := tmp_path / "elsewhere").mkdir()
    command = [sys.executable, "-m", "tollbook", "verify", "--bundle", "../proof.jsonl", "--public-key", "../key.pub"]
    plain = {name: value for name, value in os.environ.items() if name != "TOLLBOOK_DB"}
    done = subprocess.run(command, cwd=elsewhere, env=plain, capture_output=True, text=True)
    assert (done.returncode, list(elsewhere.iterdir())) == (0, [])
    assert "holds; 1 entry came after it" in done.stdout
    assert "10 entries in 3 hash chains, 1 usage record, 3 bills recomputed" in done.stdout


def test_a_bundle_shows_nothing_of_another_customer(signed, run, tmp_path):
    run("bundle BAN-1 proof.jsonl --checkpoint signed.json")
    text = (tmp_path / "proof.jsonl").read_text()
    attachments = [base64.b64decode(json.loads(line)["attachment"]) for line in text.splitlines()[1:]]
    text += "".join(zstandard.decompress(attachment).decode() for attachment in attachments if attachment)
    assert '"T1"' in text
    for secret in (
        "SECRET-9",
        "Confidential",
        "HIDDEN",
        *(row.stated_hash for row in rows(signed.ledger, "SECRET-9").values()),
    ):
        assert secret not in text
    sql(signed.ledger, "UPDATE log_index SET chain = 'BAN-1', sequence = 8 WHERE chain = 'SECRET-9' AND sequence = 4")
    assert (run("bundle BAN-1 leak.jsonl")[0], (tmp_path / "leak.jsonl").exists()) == (1, False)


def test_a_tampered_bundle_names_the_line(signed, run, tmp_path):
    run("bundle BAN-1 proof.jsonl")
    cover, tariff, *entries = (tmp_path / "proof.jsonl").read_text().splitlines()
    rules = entries.pop(3)  # The ledger took them up with its first bill.

    def fault(*lines):
        (tmp_path / "copy.jsonl").write_text("\r\n".join([cover, rules, *lines]) + "\r\n\r\n")
        problems = verify_bundle(tmp_path / "copy.jsonl").problems
        return problems and (problems[0].kind, problems[0].sequence, problems[0].position)

    assert not fault(tariff, *entries)
    assert fault(tariff, *(line.replace("200.00", "900.00") for line in entries)) == ("edited", 7, 10)
    assert fault(tariff.replace("265.82", "165.82"), *entries) == ("edited", 1, 3)
    assert fault(tariff, *entries[:2], *entries[3:]) == ("removed", 3, 6)
    assert fault(tariff, entries[1], entries[0], *entries[2:]) == ("reordered", 1, 4)
    assert fault(tariff, *entries[:5], entries[4], *entries[5:]) == ("inserted", 6, 9)
    assert fault(tariff, *entries[:-1]) == ("removed", 7, None)
    assert fault(tariff, *entries[:-1], entries[-1][:50]) == ("edited", None, 10)
    assert fault(*entries) == ("removed", 1, None)
    assert fault() == ("removed", 1, None)


def test_a_bundle_of_a_rewritten_log_fails_its_checkpoint(signed, run):
    rewrite(signed.ledger, lambda sequence, body: sequence == 7 and body["data"].update(amount="900.00"))
    run("bundle BAN-1 bare.jsonl")
    assert run("verify --bundle bare.jsonl")[0] == 0
    assert "vouches for nothing" in run("verify --bundle bare.jsonl --public-key key.pub")[1]
    assert "was rewritten" in run("verify --bundle bare.jsonl --checkpoint signed.json")[1]
    run("bundle BAN-1 proof.jsonl --checkpoint signed.json")
    assert run("verify --bundle proof.jsonl --public-key key.pub")[0] == 1


def test_the_formats_can_be_checked_as_the_guide_specifies_them(signed, run, tmp_path):
    run("bundle BAN-1 proof.jsonl --checkpoint signed.json")
    cover, *lines = map(json.loads, (tmp_path / "proof.jsonl").read_text().splitlines())
    hashes = {}
    for line in lines:
        text = "{topic}\n{aggregate}\n{sequence}\n{entry}\n".format(**line)
        assert sha256(text.encode() + base64.b64decode(line["attachment"])).hexdigest() == line["hash"]
        entry = json.loads(line["entry"])
        assert entry["previous"] == hashes.get((entry["chain"], line["sequence"] - 1), "0" * 64)
        hashes[entry["chain"], line["sequence"]] = line["hash"]
    checkpoint = cover["checkpoint"]
    assert len(checkpoint["heads"]) == 3
    for head in checkpoint["heads"]:
        assert hashes[head["chain"], head["length"]] == head["hash"]
        node = sha256("leaf\n{chain}\n{length}\n{hash}\n".format(**head).encode()).hexdigest()
        for sibling in head["proof"]:
            node = sha256(f"node\n{min(node, sibling)}\n{max(node, sibling)}\n".encode()).hexdigest()
        assert node == checkpoint["root"]
    if shutil.which("openssl"):
        (tmp_path / "statement").write_text("{format}\n{signed_at}\n{root}\n".format(**checkpoint))
        (tmp_path / "signature").write_bytes(bytes.fromhex(checkpoint["signature"]))
        command = "openssl pkeyutl -verify -pubin -inkey key.pub -rawin -in statement -sigfile signature"
        subprocess.run(command.split(), check=True)
