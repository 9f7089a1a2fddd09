"""Encodings and compression."""

import bz2
import struct
from pathlib import Path

import pyarrow as pa
import pytest
from loaded import check_warnings, edges, pairs

from featgraph import FeatgraphError

TEXT = b"source,target\na,b\n"
ZSTD = pa.compress(TEXT, "zstd", asbytes=True)


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(TEXT, 1),
        bz2.compress(TEXT[:9], 8) + bz2.compress(TEXT[9:], 3),
        struct.pack("<III", 0x184D2A50, 4, len(ZSTD)) + ZSTD,
        struct.pack("<II", 0x184D2A5F, 0) + ZSTD,
    ],
    ids=["bzip2 -1", "bzip2 in two streams", "pzstd", "zstd after an empty frame"],
)
def test_compression(empty, content):
    Path("e").write_bytes(content)
    empty.load("e")
    assert edges(empty) == pairs("a>b")


@pytest.mark.parametrize("stray", [b"\x92", b"\xe9"])
def test_a_stray_byte_in_utf8_is_refused_with_its_line(empty, stray):
    Path("e").write_bytes("from,to\nZoë,Åsa\nÅsa,d".encode() + stray + b"Arc\n")
    with pytest.raises(FeatgraphError, match=r"line 3: the text is not utf-8.*again as UTF-8\.$"):
        empty.load("e")


@pytest.mark.parametrize(
    "names",
    ["a Zoë", "José García Müller Muñoz", "São-Paulo Besançon Århus Malmö", "O’Brien €5 Þórður"],
)
def test_western_text_loads_with_a_warning(empty, caplog, names):
    first, *others = names.split()
    Path("e").write_bytes("".join(f"{first},{other}\n" for other in others).encode("cp1252"))
    empty.load("e")
    assert edges(empty) == {(first, other) for other in others}
    assert "read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("codec", "suggested", "names"),
    [
        ("cp1251", "cp1251", "Москва Казань Самара Новгород"),
        ("cp1251", "cp1251", "мох папоротник хвощ берёза"),
        ("gbk", "gb18030", "北京大学 上海 广州 中国科学院"),
        ("gbk", "gb18030", "数学 物理学 化学 计算机"),
        ("shift_jis", "cp932", "東京 さいたま 大阪 ネットワーク"),
        ("shift_jis", "cp932", "数学 物理学 化学 経済学"),
        ("cp1250", "cp1250", "Łódź Kraków Gdańsk Wałęsa"),
        ("cp1250", "cp1250", "Dvořák Černý Plzeň Němcová"),
        ("cp1254", "cp1254", "İstanbul Şişli Muğla Eskişehir"),
        ("mac_roman", "mac-roman", "Hélène François Noël Thérèse"),
    ],
)
def test_another_encoding_is_refused_and_named(empty, caplog, codec, suggested, names):
    first, *others = names.split()
    links = {(first, other) for other in others}
    Path("e").write_bytes("".join(f"{first},{other}\n" for other in others).encode(codec))
    with pytest.raises(FeatgraphError, match=f"With --encoding {suggested}, it has '{first}'"):
        empty.load("e")
    empty.load("e", encoding=suggested, replace=True)
    assert edges(empty) == links
    check_warnings(caplog)
