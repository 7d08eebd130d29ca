"""Turns nvdisasm's listing into the `Instruction`s of interpreter/instruction.h.

To add an opcode: name it in `enum Op`, give it a case in interpreter/arithmetic.h, and list it in
MODIFIERS. `Decoder.plain` reads "destination, predicates out, sources, predicates in"; any other
form needs a method named after the opcode. What is not listed is refused, never guessed.
"""

import re
import struct
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from scripts.gpu_model.toolchain import INTERPRETER

_HEADER = re.sub(r"//.*", "", (INTERPRETER / "instruction.h").read_text())
ENUMS = {
    name: number
    for body in re.findall(r"enum \w+ {(.*?)}", _HEADER, re.S)
    for number, name in enumerate(re.findall(r"\w+", body))
}
E = SimpleNamespace(**ENUMS)
FIELDS = re.findall(r"(\w+)[,;]", re.search(r"struct Instruction {(.*?)Operand", _HEADER, re.S)[1])
RZ, PT, NOT = 255, 7, 32
SECOND_BANK = 4096
"""Where c[0x2], the compiler's constants, lies behind c[0x0], the kernel's parameters."""

_SIZES = {"U8": 1, "S8": 1, "U16": 2, "S16": 2, "64": 8, "128": 16}
_PLAIN_ACCESS = " ".join(_SIZES) + " E CONSTANT STRONG GPU SM SYS EF EL LU"
_ATOMIC = "E STRONG GPU SM SYS 32 64 S32 ADD MIN MAX AND OR XOR EXCH CAS POPC INC"
# The opcodes that are understood, each with the modifiers that are.
MODIFIERS = {
    "MOV": "",
    "CS2R": "32",
    "HFMA2": "MMA",
    "SEL": "",
    "PRMT": "",
    "LDC": "U8 S8 U16 S16 64",
    "S2R": "",
    "R2P": "",
    "P2R": "B1 B2 B3",
    "R2UR": "",
    "B2R": "RESULT",
    "IADD3": "X",
    "IMAD": "U32 X MOV IADD SHL WIDE HI",
    "LEA": "HI X SX32",
    "IMNMX": "U32",
    "IABS": "",
    "VABSDIFF": "U32",
    "IDP": "4A U8 S8",
    "ISETP": "LT EQ LE GT NE GE U32 AND OR XOR EX",
    "LOP3": "LUT",
    "PLOP3": "LUT",
    "SHF": "L R W U32 S32 U64 S64 HI",
    "POPC": "",
    "FLO": "U32 SH",
    "BREV": "",
    "SGXT": "U32 W",
    "BMSK": "",
    "I2F": "U32 U64 RP",
    "MUFU": "RCP",
    "F2I": "FTZ U32 U64 TRUNC NTZ",
    "VOTE": "ANY ALL",
    "REDUX": "SUM MIN MAX OR XOR S32",
    "SHFL": "IDX UP DOWN BFLY",
    "MATCH": "ANY",
    **dict.fromkeys(("LDS", "LDG", "LDL", "STS", "STG", "STL"), _PLAIN_ACCESS),
    **dict.fromkeys(("ATOMS", "ATOMG", "RED"), _ATOMIC),
    "BRA": "DIV CONV",
    "CALL": "REL NOINC",
    "RET": "REL NODEC",
    "BSSY": "",
    "BSYNC": "",
    "BREAK": "",
    "BMOV": "32 CLEAR",
    "WARPSYNC": "",
    "BAR": "SYNC RED POPC AND OR DEFER_BLOCKING",
    "EXIT": "",
    "BPT": "TRAP",
    "NOP": "",
    "YIELD": "",
}
_RENAMED = {"CALL": "BRA", "MUFU": "RCP", "BPT": "TRAP", "YIELD": "NOP", "IDP": "IDP4A"}
_FLAGS = {"X": "EXTENDED", "EX": "EXTENDED", "HI": "HIGH", "L": "LEFT", "W": "WRAP"}
_FLAGS |= {"SX32": "SX32", "SH": "SHIFT_AMOUNT", "U64": "WIDE", "S64": "WIDE"}
_FLAGS |= dict.fromkeys(("S8", "S16", "S32"), "SIGNED")
_SIGNED_BY_DEFAULT = ("IMAD", "IMNMX", "ISETP", "SGXT", "VABSDIFF", "I2F")
# The pipe, the cycles for which it is taken, and the latency where a scoreboard tracks it.
_COSTS = {
    "IMAD": ("MULTIPLY_PIPE", 2, 12),
    "IDP4A": ("MULTIPLY_PIPE", 2, 12),
    "IMAD_WIDE": ("MULTIPLY_PIPE", 4, 12),
    "S2R": ("INTEGER_PIPE", 2, 25),
    "REDUX": ("INTEGER_PIPE", 2, 30),
    **dict.fromkeys(("POPC", "FLO", "BREV", "I2F", "RCP", "F2I"), ("SLOW_PIPE", 8, 20)),
    **dict.fromkeys(("SHFL", "MATCH", "LDC"), ("MEMORY_PIPE", 2, 25)),
    **dict.fromkeys(("LOAD", "STORE", "ATOMIC"), ("MEMORY_PIPE", 4, 12)),
}


def require(is_understood: object) -> None:
    if not is_understood:
        raise ValueError


def is_predicate(text: str) -> bool:
    return bool(re.fullmatch(r"!?U?P[0-6T]", text))


def predicate(text: str) -> int:
    require(is_predicate(text))
    return NOT * ("!" in text) + (PT if "T" in text else int(text[-1]) + (PT + 1) * ("U" in text))


def register(text: str) -> int:
    require(re.fullmatch(r"U?R\d+|[US]?RZ", text))
    return RZ if "Z" in text else int(text.lstrip("UR")) + (RZ + 1) * ("U" in text)


def immediate(value: int) -> tuple[int, int, int]:
    return E.IMMEDIATE, (value + 2**31) % 2**32 - 2**31, E.PLAIN


def operand(text: str) -> tuple[int, int, int]:
    if re.fullmatch(r"-?0x[0-9a-f]+", text):
        return immediate(int(text, 16))
    modifier, text = {"-": E.NEGATED, "~": E.INVERTED}.get(text[0], E.PLAIN), text.lstrip("-~")
    if constant := re.fullmatch(r"c\[0x([02])\]\[(0x\w+)\]", text):
        return E.CONSTANT, int(constant[2], 16) + SECOND_BANK * (constant[1] == "2"), modifier
    return E.REGISTER, register(text), modifier


class Decoder:
    """Of one instruction. Its attributes include the FIELDS. Raises ValueError or LookupError."""

    def __init__(self, text: str, labels: dict[str, int]) -> None:
        vars(self).update(dict.fromkeys(FIELDS, 0))
        self.guard = self.pred_out0 = self.pred_out1 = PT
        self.pred_in0 = self.pred_in1 = self.pred_in2 = NOT + PT
        self.dest = self.base = RZ
        self.labels, self.sources, self.cost = labels, [], None
        if guard := re.match(r"@(\S+) ", text):
            self.guard, text = predicate(guard[1]), text[guard.end() :]
        opcode, _, rest = text.replace(".reuse", "").partition(" ")
        name, *self.modifiers = opcode.split(".")
        self.words = re.findall(r"[^,\s]+", rest)

        if name[0] == "U" or name in ("VOTEU", "S2UR", "R2UR", "REDUX"):
            self.flag("UNIFORM")
        name = {"VOTEU": "VOTE", "S2UR": "S2R"}.get(name, name.removeprefix("U"))
        require(set(self.modifiers) <= set(MODIFIERS[name].split()))
        for modifier in self.modifiers:
            if modifier in _FLAGS:
                self.flag(_FLAGS[modifier])
        if self.has("S64") or (name in _SIGNED_BY_DEFAULT and not self.has("U32", "U64")):
            self.flag("SIGNED")
        self.name = _RENAMED.get(name, name)
        if name in ("LDS", "LDG", "LDL", "STS", "STG", "STL", "ATOMS", "ATOMG", "RED"):
            self.memory()
        else:
            getattr(self, f"read_{self.name.lower()}", self.plain)()

        require(len(self.sources) <= 3)
        self.op = ENUMS[self.name]
        usual = "BRANCH_PIPE" if self.op >= E.BRA or self.op == E.NOP else "INTEGER_PIPE"
        pipe, self.pipe_cycles, self.latency = self.cost or _COSTS.get(self.name, (usual, 2, 12))
        self.pipe = ENUMS[pipe]
        if self.flags >> E.UNIFORM & 1:
            self.pipe, self.pipe_cycles = E.UNIFORM_PIPE, 2

    def row(self) -> list[int]:
        sources = self.sources + [operand("RZ")] * (3 - len(self.sources))
        return [getattr(self, field) for field in FIELDS] + [n for each in sources for n in each]

    def has(self, *modifiers: str) -> bool:
        return any(modifier in self.modifiers for modifier in modifiers)

    def flag(self, name: str) -> None:
        self.flags |= 1 << ENUMS[name]

    def first_of(self, names: str) -> int:
        """The enumerator that a modifier names."""
        return ENUMS[next((each for each in self.modifiers if each in names.split()), None)]

    def take_number(self) -> int:
        """The last operand that is no predicate."""
        last = max(n for n, word in enumerate(self.words) if not is_predicate(word))
        return int(self.words.pop(last), 16)

    def take_predicates_out(self, most: int) -> None:
        for n in range(most):
            if self.words and is_predicate(self.words[0]):
                setattr(self, f"pred_out{n}", predicate(self.words.pop(0)))

    def take_inputs(self) -> None:
        self.sources = [operand(word) for word in self.words if not is_predicate(word)]
        for n, word in enumerate(filter(is_predicate, self.words)):
            setattr(self, f"pred_in{n}", predicate(word))

    def take_address(self, text: str) -> None:
        self.scale, index = 1, "RZ"
        for part in text.split("+"):
            if part[0] == "U":
                self.base = register(part)
            elif part[0] == "R":
                index, _, suffix = part.partition(".")
                self.scale = int(suffix[1:]) if suffix.startswith("X") else 1
                if suffix != "U32":
                    self.flag("WIDE")
            else:
                self.offset = int(part, 16)
        self.bytes = next((_SIZES[each] for each in self.modifiers if each in _SIZES), 4)
        self.sources = [operand(index)]

    def plain(self) -> None:
        if self.words:
            self.dest = register(self.words.pop(0))
        self.take_predicates_out(2)
        self.take_inputs()

    def memory(self) -> None:
        kind = {"LD": "LOAD", "ST": "STORE"}.get(self.name[:2], "ATOMIC")
        self.space, self.name = {"S": E.SHARED, "L": E.LOCAL}.get(self.name[-1], E.GLOBAL), kind
        self.take_predicates_out(1)
        if self.words[0][0] != "[":
            self.dest = register(self.words.pop(0))
        self.take_address(self.words.pop(0)[1:-1])
        self.sources += map(operand, self.words)
        if kind == "ATOMIC":
            self.mode = (
                E.COUNT if self.has("POPC") else self.first_of("ADD MIN MAX AND OR XOR EXCH CAS")
            )

    def read_ldc(self) -> None:
        if self.flags >> E.UNIFORM & 1 and not self.has("U8", "S8", "U16", "S16"):
            self.name = "MOV64" if self.has("64") else "MOV"
            return self.plain()
        constant = re.fullmatch(r"c\[0x([02])\]\[(.*)\]", self.words[1])
        require(constant and not self.has("64"))
        self.dest = register(self.words[0])
        self.take_address(constant[2])
        require(self.base == RZ)
        self.offset += SECOND_BANK * (constant[1] == "2")

    def read_cs2r(self) -> None:
        self.name = "MOV" if self.has("32") else "MOV64"
        self.plain()

    def read_hfma2(self) -> None:
        """Only as the compiler's way to set a register to a constant, on an idle pipe."""
        require(self.words[1:3] == ["-RZ", "RZ"])
        halves = struct.pack(">ee", float(self.words[3]), float(self.words[4]))
        self.name, self.cost, self.dest = "MOV", ("HALF_PIPE", 2, 12), register(self.words[0])
        self.sources = [immediate(int.from_bytes(halves, "big"))]

    def read_s2r(self) -> None:
        self.dest, self.mode = register(self.words[0]), ENUMS[self.words[1].replace(".", "_")]

    def read_r2p(self) -> None:
        source, _, byte = self.words[1].partition(".B")
        self.mode, self.sources = int(byte or 0), [operand(source), operand(self.words[2])]

    def read_p2r(self) -> None:
        self.mode = int(self.modifiers[0][1]) if self.modifiers else 0
        self.words.remove("PR")
        self.plain()

    def read_imad(self) -> None:
        self.name = "IMAD_WIDE" if self.has("WIDE", "HI") else "IMAD"
        self.plain()

    def read_lea(self) -> None:
        self.mode = self.take_number()
        self.plain()

    def read_idp4a(self) -> None:
        require(self.modifiers[1] == self.modifiers[2])
        self.plain()

    def read_isetp(self) -> None:
        self.variant = ["LT", "EQ", "LE", "GT", "NE", "GE"].index(self.modifiers[0]) + 1
        self.mode = self.first_of("AND OR XOR")
        self.take_predicates_out(2)
        self.take_inputs()

    def read_lop3(self) -> None:
        self.mode = self.take_number()
        self.take_predicates_out(1)
        self.plain()

    def read_plop3(self) -> None:
        self.variant, self.mode = self.take_number(), self.take_number()
        self.take_predicates_out(2)
        self.take_inputs()
        require(not self.sources)

    def read_flo(self) -> None:
        require(self.has("U32"))
        self.plain()

    def read_i2f(self) -> None:
        require(self.has("RP"))
        self.plain()

    def read_f2i(self) -> None:
        require(self.has("TRUNC") and self.has("U32", "U64"))
        self.plain()

    def read_vote(self) -> None:
        self.mode = E.AND if self.has("ALL") else E.OR
        if not is_predicate(self.words[0]):
            self.dest = register(self.words.pop(0))
        self.take_predicates_out(1)
        self.take_inputs()

    def read_redux(self) -> None:
        self.modifiers = [each.replace("SUM", "ADD") for each in self.modifiers] + ["AND"]
        self.mode = self.first_of("ADD MIN MAX OR XOR AND")
        self.plain()

    def read_shfl(self) -> None:
        self.mode = ENUMS[self.modifiers[0]]
        self.take_predicates_out(1)
        self.plain()

    def take_condition(self) -> None:
        self.pred_in0 = predicate(self.words.pop(0)) if is_predicate(self.words[0]) else PT

    def read_bra(self) -> None:
        self.take_condition()
        self.mode = self.labels[self.words[-1].strip("`()")]
        if self.has("DIV", "CONV"):
            require(self.words[0] == "~URZ")
            self.variant = E.IF_DIVERGED if self.has("DIV") else E.IF_CONVERGED

    def read_ret(self) -> None:
        self.sources = [operand(self.words[0])]

    def read_bssy(self) -> None:
        self.take_condition()
        self.mode = int(self.words[0].removeprefix("B"))

    read_bsync = read_break = read_bssy

    def read_bmov(self) -> None:
        """Where branches nest deeply, the compiler parks convergence barriers in registers."""
        to, source = self.words
        if self.has("CLEAR"):
            self.name, self.dest, barrier = "BSAVE", register(to), source
        else:
            self.name, self.sources, barrier = "BRESTORE", [operand(source)], to
        self.mode = int(barrier.removeprefix("B"))

    def read_warpsync(self) -> None:
        self.take_inputs()

    def read_bar(self) -> None:
        self.mode = E.AND if self.has("AND") else E.ADD
        self.take_inputs()
        require(self.sources == [immediate(0)])

    def read_exit(self) -> None:
        require(not self.words)

    def read_trap(self) -> None:
        pass


@dataclass(frozen=True)
class Program:
    code: np.ndarray
    texts: list[str]
    places: list[tuple[tuple[str, int], ...]]
    """Each instruction's file and line, and then those of the calls that it was inlined at."""


def decode(listing: str, kernel: str) -> Program:
    body = re.split(r"\n//-{10,} ", listing[listing.index(f"\n.text.{kernel}:") :])[0]
    texts, controls, places, labels = [], [], [], {}
    fresh_place, place = [], ()
    for line in body.splitlines():
        if found := re.match(r'\s*//## File "(.*?)", line (\d+)', line):
            fresh_place.append((found[1], int(found[2])))
        elif found := re.match(r"(\S+):", line):
            labels[found[1]] = len(texts)
        elif found := re.match(r"\s+/\*[0-9a-f]{4,}\*/\s+(.*?)\s*;", line):
            place, fresh_place = tuple(fresh_place) or place, []
            texts.append(re.sub(r"\s*\(\*.*", "", found[1]))
            places.append(place)
        elif found := re.match(r"\s+/\* (0x[0-9a-f]{16}) \*/", line):
            controls.append(int(found[1], 16) >> 41)

    rows = []
    for text, control in zip(texts, controls, strict=True):
        try:
            instruction = Decoder(text, labels)
        except (ValueError, LookupError):  # which matters only if it is ever run
            instruction = Decoder("".join(re.findall(r"^@\S+ ", text)) + "NOP", labels)
            instruction.op = E.UNKNOWN
        instruction.stall, instruction.wait_boards = control & 15, control >> 11 & 63
        instruction.write_board, instruction.read_board = control >> 5 & 7, control >> 8 & 7
        rows.append(instruction.row())
    return Program(np.array(rows, np.int32), texts, places)
