"""Gene sets in the GMT format: a name, a description and the genes on each line, between tabs."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from smkl._checks import COUNT
from smkl._status import abridged, warn

_LARGEST_FILE = 2**30
_WEIGHT = re.compile(r",[+-]?\d*\.?\d+([eE][+-]?\d+)?$")  # Enrichr writes TP53,1.0.
_NO_DESCRIPTION = {"", "na", "n/a", "none", "null"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class GeneSets(dict[str, list[str]]):
    """What `read_gmt` returns: a dict from the name of each set to its genes.

    Parameters
    ----------
    sets : dict, default=()
        The genes of each set.
    coverage : dict or None, default=None
        For each set of the file, how many of its genes were found, and how many it lists.

    Examples
    --------
    >>> from smkl.kernels import GeneSets
    >>> print(GeneSets({"p53": ["TP53"]}, {"p53": (1, 2)}).report())
    1 of 2  p53
    """

    def __init__(
        self, sets: Any = (), coverage: Mapping[str, tuple[int, int]] | None = None
    ) -> None:
        super().__init__(sets)
        self.coverage = dict(coverage or {name: (len(genes),) * 2 for name, genes in self.items()})

    def report(self) -> str:
        """Say how many genes of each set were found.

        Returns
        -------
        str
            A line for each set.
        """
        return "\n".join(
            f"{found} of {listed}  {name}{'' if name in self else '  (left out)'}"
            for name, (found, listed) in self.coverage.items()
        )


def _text_of(path: str | os.PathLike[str]) -> str:
    if os.path.exists(path) and not (
        os.path.isfile(path) and os.path.getsize(path) <= _LARGEST_FILE
    ):
        raise ValueError(f"{path} is not a regular file of at most 1 GB")
    content = Path(path).read_bytes()
    encoding = next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8-sig"
    )
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line}: the text is not {encoding.removesuffix('-sig').upper()}. "
            "Unpack the file if it is compressed, or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise ValueError(
            f"{path} is binary, or UTF-16 without a byte-order mark. Save it as UTF-8."
        )
    return text


def _plain(field: str) -> str:
    """Without the spaces and quotes that a spreadsheet adds."""
    field = field.strip().strip("\ufeff\x1a").strip()
    quoted = len(field) > 1 and field[0] == field[-1] == '"'
    return field[1:-1].replace('""', '"').strip() if quoted else field


def _parse(path: str | os.PathLike[str]) -> tuple[dict[str, list[str]], dict[str, str]]:
    """The genes and the description of each set."""
    sets: dict[str, list[str]] = {}
    descriptions = {}
    lines = _text_of(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, 1):
        name, *fields = map(_plain, line.split("\t"))
        fields = [_WEIGHT.sub("", field) for field in fields]
        genes = list(dict.fromkeys(filter(None, fields[1:])))
        if not (name or any(fields)) or (name.startswith("#") and not genes):
            continue
        if not name or not fields:
            raise ValueError(
                f"{path}, line {number}: a gene set needs a name, a description and its genes, "
                f"with tabs between them, but the line is {line!r:.60}"
            )
        if set(sets.setdefault(name, genes)) != set(genes):
            raise ValueError(f"{path}, line {number}: an earlier set is named {name!r} too")
        descriptions[name] = fields[0]
    if not any(sets.values()):
        raise ValueError(f"{path} holds no gene set")
    return sets, descriptions


def _spelling(word: str) -> str:
    """The same for TP53 and CDK4, but not for GO:0006281 or hsa04115."""
    return re.sub("[A-Z][A-Z0-9]*", "A", re.sub("[a-z][a-z0-9]*", "a", word))


def _are_genes(descriptions: dict[str, str], genes: set[str]) -> bool:
    """Whether a file lacks its descriptions, so that each first gene stands in their place."""
    if any(text == name or text.lower() in _NO_DESCRIPTION for name, text in descriptions.items()):
        return False
    texts, spellings = set(descriptions.values()), set(map(_spelling, genes))
    is_constant = len(texts) == 1 < len(descriptions)
    alike = sum(_spelling(text) in spellings for text in texts)
    return texts <= genes if is_constant else 2 * alike > len(texts)


def _column_names(data: Any) -> list[Any]:
    if hasattr(data, "_tables"):  # Views.
        return [label for table in data._tables.values() for label in table.labels or ()]
    if hasattr(data, "collect_schema"):
        return data.collect_schema().names()
    for attribute in ("var_names", "column_names", "columns"):
        if hasattr(type(data), attribute):
            return list(getattr(data, attribute))
    if isinstance(data, Mapping) and any(hasattr(own, "shape") for own in data.values()):
        tables = [own for own in data.values() if own is not None and not hasattr(own, "dtype")]
        return [label for table in tables for label in _column_names(table)]
    return list(data)


def read_gmt(
    path: str | os.PathLike[str], columns: Iterable[Any] | None = None, *, min_genes: int = 1
) -> GeneSets:
    """Read gene sets from a GMT file, for `per_group` or for ``views``.

    Parameters
    ----------
    path : str or path
        The file, in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark. A weight behind a
        gene, as in ``TP53,1.0``, is dropped.
    columns : iterable of str, table, AnnData, views or None, default=None
        The genes that the data has. The others are left out. Names must match exactly.
    min_genes : int, default=1
        Sets with fewer genes than this are left out.

    Returns
    -------
    GeneSets
        The sets, with their ``coverage`` and a ``report()``.

    Examples
    --------
    >>> import pathlib, smkl, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sets.gmt")
    ...     _ = path.write_text("repair\\tna\\tTP53\\tATM\\n")
    ...     smkl.kernels.read_gmt(path, ["ATM", "EGFR"]).coverage
    {'repair': (1, 2)}
    """
    COUNT.check("min_genes", min_genes)
    listed, descriptions = _parse(path)
    found = listed
    if _are_genes(descriptions, set().union(*listed.values())):
        warn(
            f"{path} seems to lack descriptions: the second field of each line, such as "
            f"{next(iter(descriptions.values()))!r}, looks like a gene, but is not read as one. "
            "If it is one, put a field such as 'na' before it."
        )
    if columns is not None:
        known = dict.fromkeys(map(str, _column_names(columns)))
        found = {name: [gene for gene in genes if gene in known] for name, genes in listed.items()}
        if not any(found.values()):
            raise ValueError(
                f"The data has none of the genes in {path}. Those are like "
                f"{abridged(max(listed.values(), key=len)[:3], 3)}, and its columns like "
                f"{abridged(list(known)[:3], 3)}."
            )
    return GeneSets(
        {name: genes for name, genes in found.items() if len(genes) >= min_genes},
        {name: (len(found[name]), len(genes)) for name, genes in listed.items()},
    )
