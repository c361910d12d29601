import codecs
import contextlib
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import alias_bomb

from rgsbayes.errors import InputError
from rgsbayes.syntax.text import Origin
from rgsbayes.syntax.yaml_file import MAX_BYTES, parse_yaml, read_yaml

CLEAN = "# Sérsic\nouter:\n  inner:\n    width: 0.03 AA  # Å\n  list: [1, 2]\n"
CONTENT = {"outer": {"inner": {"width": "0.03 AA"}, "list": ["1", "2"]}}
ORIGIN = Origin("file", Path(), line=1)


@pytest.fixture
def read(tmp_path):
    def read_bytes(raw):
        (tmp_path / "a.yaml").write_bytes(raw.encode() if isinstance(raw, str) else raw)
        return read_yaml(tmp_path / "a.yaml")

    return read_bytes


@pytest.mark.parametrize(
    "raw",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-32", "cp1252", "cp850", "mac-roman")),
        "# В‘ Персей\n".encode("cp1251") + CLEAN.partition("\n")[2].encode(),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n  ", "\n\t").replace("\t  ", "\t\t"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t\n"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN + "\x1a",
        CLEAN + "---\n",
    ],
)
def test_ways_of_saving_give_the_same_content_and_lines(read, raw):
    document = read(raw)
    assert document.content == CONTENT
    assert document.locate(["outer", "list"]).line == 5


def test_scalars_stay_as_written(read):
    content = read("0112230101: 0112230101\nra: 12:30:49.4\nNo: No\nv: 1.10\ne:\nq: '~'").content
    assert content == {
        "0112230101": "0112230101",
        "ra": "12:30:49.4",
        "No": "No",
        "v": "1.10",
        "e": None,
        "q": "~",
    }


def test_a_tab_in_quotes_stays(read):
    assert read('a:\t"x\ty"').content == {"a": "x\ty"}


def test_aliases_are_copies_and_merges_yield_to_own_keys(read):
    content = read("a: &a {x: 1, y: 2}\nb: *a\nc: {y: 3, <<: *a}").content
    assert content["b"] == content["a"] and content["b"] is not content["a"]
    assert content["c"] == {"x": "1", "y": "3"}


def test_commas_without_spaces_separate_items(read):
    assert read("a: [0,5]\nb: [1,2,3]\nc: [0.5,1, 2]").content == {
        "a": ["0", "5"],
        "b": ["1", "2", "3"],
        "c": ["0.5", "1", "2"],
    }


REFUSED = {
    "line 3: the key 'a' is given twice .first on line 1": "a: 1\nb: 2\na: 3",
    "line 2: '1,5' looks like a decimal comma": "a:\n  b: [0, 1,5]",
    "line 1: '0,6' looks like a decimal comma": "a: {uniform: [0, 2], value: 0,6}",
    "line 2: .* unknown encoding. Save the file as UTF-8": "a: 1\nb: 7 Å".encode("cp1252"),
    "line 3: this line is indented with a tab": "a:\n  b:\n\tc: 1",
    "line 3: a second YAML document": "a: 1\n---\nb: 2",
    "line 2: not valid YAML": "a: [1, 2\nb: 3",
    r"line 1: .* put a path with \${VARIABLE} in quotes": "a: {file: ${DATA}/x}",
    "line 1: the YAML tag .* is not supported": "a: !!python/object/apply:os.getcwd []",
    "line 1: a key must be a name": "[a]: 1",
    "line 1: '<<' merges a mapping": "<<: 1",
    "line 2: holds the control character 0x01": "a: 1\n\x01",
    "an alias holds itself": "a: &a [*a]",
    "nested deeper than the limit": "[" * 60 + "]" * 60,
    "more than 100000 items": alias_bomb().decode(),
    "larger than the limit of 1 MB": "#" * (MAX_BYTES + 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_file_line_and_cause(read, message):
    with pytest.raises(InputError, match=f"a.yaml.*{message}"):
        read(REFUSED[message])


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"gone\.yaml: cannot read"):
        read_yaml(tmp_path / "gone.yaml")


words = st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=8)
trees = st.recursive(
    words | st.none(),
    lambda inner: st.lists(inner) | st.dictionaries(words.filter(lambda key: key != "<<"), inner),
    max_leaves=10,
)


@settings(derandomize=True, deadline=None)
@given(st.dictionaries(st.just("top"), trees), st.sampled_from([None, 2, "\t"]))
def test_json_reads_back(tree, indent):
    assert parse_yaml(json.dumps(tree, indent=indent), ORIGIN) == tree


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.text("ab01 \t\n\r:-,[]{}&*!?|>'\"#%<\\Ux.", max_size=30))
def test_any_text_is_read_or_refused_with_a_message(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_yaml(text, ORIGIN), dict | list | str | None)
