"""YAML as nested dicts, lists and strings, within limits.

Scalars stay text, because YAML 1.1 reads `1e-4` as a string but `010` as 8 and `no` as false.
"""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from fouinfer.experiments.parts.values import Unquoted
from fouinfer.files.source import to_utf8
from fouinfer.messages.errors import InputError

MOST_BYTES = 10**6
MOST_VALUES = 500_000
MOST_CHARACTERS = 10**7
MOST_WRITTEN = 250_000
MOST_DEPTH = 20
# libyaml is some ten times faster, where PyYAML was built with it.
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path) -> Any:
    return parse_yaml(read_text(path), str(path))


def read_text(path: Path) -> str:
    try:
        with open(path, "rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is over the limit of {MOST_BYTES:,} bytes for a config. Use ranges for "
            "long axes."
        )
    return to_utf8(data)[0].decode().replace("\xa0", " ")


def as_yaml(keys: Any) -> str:
    """Text that `parse_yaml` reads back as the same values."""
    plain = json.loads(json.dumps(keys))
    options: Any = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None}
    return str(yaml.dump(plain, Dumper=_Dumper, width=100, **options))


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quote a string that we might read back as something else, such as 2/3 or None."""
        style = None if data[:1].isalpha() and data != "None" else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def parse_yaml(text: str, source: str) -> Any:
    try:
        _require_shallow(text, source)
        node = yaml.compose(text, LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        remedy = "Check the brackets, and indent with spaces"
        if "quoted scalar" in str(error.context) and re.search("escape|hex", str(error.problem)):
            remedy = "Put text that has a backslash in single quotes"
        raise InputError(
            f"{source} is not valid YAML at line {line}: {error.problem}. {remedy}."
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source} is not valid YAML: {reason}. Save it as plain text.") from None
    return _Expander(source).expand(node, 0) if node else None


def _require_shallow(text: str, source: str) -> None:
    """libyaml composes by recursion, with no guard on its stack. Its events need none."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, LOADER)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MOST_DEPTH + 1 or count > MOST_WRITTEN:
            raise InputError(
                f"{source} is past the limit of {MOST_WRITTEN:,} written values or {MOST_DEPTH} "
                "levels. Use ranges for long axes."
            )


class _Expander:
    def __init__(self, source: str) -> None:
        self._source = source
        self._values = 0
        self._characters = 0

    def expand(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if isinstance(node, yaml.ScalarNode):
            self._characters += len(node.value)
        if self._values > MOST_VALUES or self._characters > MOST_CHARACTERS or depth > MOST_DEPTH:
            raise InputError(
                f"{self._source} expands past the limit of {MOST_VALUES:,} values, "
                f"{MOST_CHARACTERS:,} characters or {MOST_DEPTH} levels. Remove aliases that "
                "repeat one another."
            )
        if isinstance(node, yaml.SequenceNode):
            return [self.expand(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        if node.tag.endswith(":null"):
            return None
        return node.value if getattr(node, "style", None) else Unquoted(node.value)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, value = str(self.expand(key_node, depth)), self.expand(value_node, depth)
            bases = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(base, dict) for base in bases):
                for base in bases:
                    merged = base | merged
            elif key in own:
                line = key_node.start_mark.line + 1
                raise InputError(f"{self._source} repeats {key!r} at line {line}. Keep one.")
            else:
                own[key] = value
        return merged | own
