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


@pytest.mark.parametrize(("stray", "shown"), [(b"\x92", "’"), (b"\xe9", "é")])
def test_a_stray_byte_leaves_the_rest_utf8(empty, caplog, stray, shown):
    Path("e").write_bytes("from,to\nZoë,Åsa\nÅsa,d".encode() + stray + b"Arc\n")
    empty.load("e")
    assert edges(empty) == pairs(f"Zoë>Åsa Åsa>d{shown}Arc")
    check_warnings(caplog, "1 stray byte.*line 3")


@pytest.mark.parametrize(
    ("codec", "suggested", "names"),
    [
        ("cp1251", "cp1251", "Москва Казань Самара Новгород"),
        ("cp1251", "cp1251", "мох папоротник хвощ берёза"),
        ("gbk", "gb18030", "北京大学 上海 广州 中国科学院"),
        ("gbk", "gb18030", "数学 物理学 化学 计算机"),
        ("shift_jis", "cp932", "東京 さいたま 大阪 ネットワーク"),
        ("shift_jis", "cp932", "数学 物理学 化学 経済学"),
    ],
)
def test_the_likely_encoding_is_suggested(empty, caplog, codec, suggested, names):
    first, *others = names.split()
    links = {(first, other) for other in others}
    Path("e").write_bytes("".join(f"{first},{other}\n" for other in others).encode(codec))
    try:
        empty.load("e")
        said = caplog.text
    except FeatgraphError as error:
        said = str(error)
    assert f"--encoding {suggested}" in said
    caplog.clear()
    empty.load("e", encoding=suggested, replace=True)
    assert edges(empty) == links
    check_warnings(caplog)
