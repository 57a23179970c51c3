"""The words of a table: what its headings name, and what its cells say about a frame."""

import re
import unicodedata
from enum import Flag, StrEnum, auto
from functools import lru_cache


class Role(StrEnum):
    TIME = "time"
    ID = "id"
    LENGTH = "length"
    DATA = "data"
    CHANNEL = "channel"
    COUNTER = "counter"
    EXTENDED = "extended"
    REMOTE = "remote"
    ERROR = "error"


class Trait(Flag):
    NONE = 0
    RECEIVED = auto()
    SENT = auto()
    STANDARD = auto()
    EXTENDED = auto()
    REMOTE = auto()
    ERROR = auto()
    UNSENT = auto()


_SIMPLIFIED = str.maketrans(
    "幀時間數據長號發擴標準遠錯誤識統敗報編資訊", "帧时间数据长号发扩标准远错误识统败报编资讯"
)
_HEADINGS = {
    Role.COUNTER: r"no|nr|num|number|n|index|idx|seq(uence)?|row|line|(msg|message|frame)"
    r"(no|number)|序号|编号|行号|索引|帧序号",
    Role.LENGTH: r"(can|data|frame|msg)?(dlc|len|length)|dl|size|(数据|帧|报文)?长度(dlc)?|字节数",
    Role.CHANNEL: r"(can|bus)?(channel|chn|chan|ch|bus|interface)(id|no|index)?"
    r"|(can|源|设备)?通道号?",
    Role.ID: r"(make)?(can|frame|msg|message|arb|arbitration|cob|ext|std)?(id|identifier)"
    r"|(can|帧|报文|消息)?(id号?|标识符)",
    Role.DATA: r"(can|frame|msg|raw|hex)?(data|payload|bytes)(bytes?|field|hex)?0?1?"
    r"|(d|b|db|byte)0?[01]|(can|帧|报文|原始)?(数据|资料)(域|内容|场)?[01]?|字节[01]",
    Role.EXTENDED: r"(is)?(ide|ext|extended|xtd|eff)(id|frame|flag)?|externflag|扩展帧",
    Role.REMOTE: r"(is)?(rtr|remote)(frame|flag|request)?|远程帧",
    Role.ERROR: r"(is)?(err|error)(frame)?",
    Role.TIME: r".*(time|stamp|tick|clock|millis|micros|时间|时刻|时标|zeit).*"
    r"|date|t|ts|offset|delta|(sys|t|elapsed|offset)?(s|sec|seconds|ms|us|ns)|elapsed",
}
_FURTHER_BYTE = re.compile(r"(data|databyte|byte|d|b|db|数据|字节)\d\d?|")
_REMARK = re.compile(r"[(\[].*?[)\]]|(?<=id)[\W_]*(hex|dec)$")
_UNITS = {
    r"0[.,]1 ?ms|100 ?us": 1e-4,
    r"10 ?ms": 1e-2,
    r"10 ?us|0[.,]01 ?ms": 1e-5,
    r"ms|msecs?|millis\w*|毫秒": 1e-3,
    r"us|usecs?|micros\w*|微秒": 1e-6,
    r"ns|nanos\w*|纳秒": 1e-9,
    r"s|secs?|seconds?|秒": 1.0,
}
_TRAITS = {
    Trait.UNSENT: r"发送失败|\btxrq\b|\b(send|tx) ?fail",
    Trait.RECEIVED: r"接收|^收$|\b(rx|recv|receive[d]?)\b",
    Trait.SENT: r"发送|^发$|\b(tx|send|sent|transmit)\b",
    Trait.STANDARD: r"标准|\b(std|standard|sff)\b|^sr?$",
    Trait.EXTENDED: r"扩展|\b(ex[dt]|xtd|extend(ed)?|eff)\b|^xr?$",
    Trait.REMOTE: r"远程|\b(rtr|remote)\b|^[sx]r$",
    Trait.ERROR: r"错误帧|\berror ?frame\b|^error$",
}
_LONGEST_TRAIT_CELL = 32


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_SIMPLIFIED)
    return text.lower().replace("\u03bc", "u").strip()


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", _REMARK.sub("", _plain(heading)))


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role | None:
    if heading.strip() == "#":
        return Role.COUNTER
    bare = _bare(heading[:80])
    return next((role for role, names in _HEADINGS.items() if re.fullmatch(names, bare)), None)


def continues_data(heading: str) -> bool:
    return bool(_FURTHER_BYTE.fullmatch(_bare(heading)))


def unit_in(heading: str) -> float | None:
    words = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).replace("_", " ")
    for names, seconds in _UNITS.items():
        if re.search(rf"(?<![a-z0-9])({names})(?![a-z])", words):
            return seconds
    return None


def base_in(heading: str) -> int | None:
    words = _plain(heading)
    if re.search(r"hex|十六进制|16进制|\(h\)", words):
        return 16
    return 10 if re.search(r"dec|十进制|10进制", words) else None


@lru_cache(maxsize=4096)
def traits_of(cell: str) -> Trait:
    traits = Trait.NONE
    if len(cell) <= _LONGEST_TRAIT_CELL:
        words = _plain(cell)
        for trait, pattern in _TRAITS.items():
            if re.search(pattern, words):
                traits |= trait
    return traits


def is_true(cell: str) -> bool | None:
    word = cell.lower()
    if word in ("1", "true", "yes", "y", "是", "wahr"):
        return True
    return False if word in ("0", "false", "no", "n", "否", "falsch") else None
