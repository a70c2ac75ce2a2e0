"""Small files of the formats that are not GAMS."""

# With v3 = 2 v0 + v1^2: minimize (v0 - 2)^2 + (v1 - 1)^2 - v2 where 0 <= v0 + v1 <= 2, v3 + v2 <= 6 and v2 is a whole
# number up to 2. The point of the half-plane nearest to (2, 1) is (3/2, 1/2), where v3 = 13/4 leaves room for v2 = 2.
import io
import struct
import zlib

import numpy as np
import scipy.io

NL = """g3 1 1 0\t# problem sample
 3 2 1 1 0\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 1 0 0 0
 5 3
 0 0
 0 1 0 0 0
S0 1 priority
2 5
V3 1 0
0 2
o5
v1
n2
C0
v3
C1
n0
O0 0
o54
2
o5
o0
v0
n-2
n2
o77
o1
v1
s1
d1
0 0.5
x2
0 1
1 -1.5e0
r
1 6
0 0 2
b
3
2 -10
0 0 2
k2
2
4
J0 3
0 0
1 0
2 1
J1 2
0 1
1 1
G0 3
0 0
1 0
2 -1
"""

CASE = """% Three buses in a ring; a fourth is isolated. It's only a test.
function mpc = ring
mpc.version = '2';
mpc.baseMVA = 100;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
\t10\t3\t0\t0\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
\t20\t2\t90\t30\t2\t19\t1\t1\t0\t230\t1\t1.05\t0.95; % with a shunt
\t35\t1\t60\t-10\t0\t0\t1\t1\t-2 ...
\t\t230\t1\t1.1\t0.9
\t40\t4\t500\t0\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
];
mpc.gen = [
\t10, 0, 0, Inf, -Inf, 1, 100, 1, 250, 10;
\t35, 0, 0, 50, -50, 1, 100, 0, 900, 0;
\t20, 0, 0, 60, -60, 1, 100, 1, 120, 0;
];
mpc.gencost = [
\t2 0 0 3 0.01 10 150; 2 0 0 2 1 0 0
\t2 0 0 3 0.05 30 0;
];
mpc.branch = [
\t10\t20\t0.01\t0.085\t0.176\t70\t0\t0\t0\t0\t1\t-30\t30;
\t20\t35\t0.017\t0.092\t0\t0\t0\t0\t0.975\t3.5\t1\t-360\t360;
\t35\t10\t0.039\t0.17\t0.358\t150\t0\t0\t0\t0\t1\t-4\t20;
\t10\t35\t0.001\t0.01\t0\t0\t0\t0\t0\t0\t0\t0\t0;
];
mpc.bus_name = { 'North; 100%'; 'It''s south'; 'East'; 'Island' };
"""

# Minimize (v0 - 3.5)^2 - 3 v1 - v2, with a logical constraint, a complementarity constraint and an ordered set.
LOGICAL_NL = """g3 1 1 0
 3 1 1 0 0 1
 0 1 1 0 0 0
 0 0
 0 1 0
 0 0 0 1
 0 0 0 0 0
 2 3
 0 0
 0 0 0 0 0
S0 2 sosno
1 1
2 1
S4 2 ref
1 1.5
2 2.5
C0
n2
L0
o20
o23
v0
n-1
o28
v0
l2
O0 0
o77
o0
v0
n-3.5
r
5 1 2
b
0 -5 5
0 0 2
0 0 1
k2
1
2
J0 2
0 -1
1 1
G0 3
0 0
1 -3
2 -1
"""


def binary_nl(text, form="b", order="<"):
    """A text .nl file in a binary form, field by field as the readers of AMPL's solver library take them."""
    lines = text.splitlines()
    lines[0], lines[5] = form + lines[0][1:], f" 0 0 {1 if order == '<' else 2} 1"
    data, whole = "".join(line + "\n" for line in lines[:10]).encode(), "q" if form == "h" else "i"
    heads = {"o": "i" if form == "b" else "h", "n": "d", "s": "h", "l": "i"}
    segment = ""
    for line in lines[10:]:
        has_key = line[0].isalpha() or segment in ("r", "b")
        key, words = (line[0], line[1:].split()) if has_key else ("", line.split())
        if key.isalpha() and key not in "onslv":
            segment = key + ("real" if key == "S" and int(words[0]) & 4 else "")
        if key.isalpha():
            codes = heads.get(key, whole * len(words))
        elif key:
            codes = whole * 2 if key == "5" else "d" * len(words)
        else:
            codes = whole * len(words) if len(words) == 1 or segment == "S" else whole + "d"
        name = words.pop().encode() if key == "S" else None
        values = [float(word) if code == "d" else int(word) for word, code in zip(words, codes)]
        data += key.encode() + struct.pack(order + codes[: len(values)], *values)
        data += b"" if name is None else struct.pack(order + "i", len(name)) + name
    return data


def mat_case(is_compressed=False):
    """The network of CASE, as SciPy saves it."""
    tables = {
        "bus": [
            [10, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
            [20, 2, 90, 30, 2, 19, 1, 1, 0, 230, 1, 1.05, 0.95],
            [35, 1, 60, -10, 0, 0, 1, 1, -2, 230, 1, 1.1, 0.9],
        ],
        "gen": [
            [10, 0, 0, np.inf, -np.inf, 1, 100, 1, 250, 10],
            [35, 0, 0, 50, -50, 1, 100, 0, 900, 0],
            [20, 0, 0, 60, -60, 1, 100, 1, 120, 0],
        ],
        "gencost": [[2, 0, 0, 3, 0.01, 10, 150], [2, 0, 0, 2, 1, 0, 0], [2, 0, 0, 3, 0.05, 30, 0]],
        "branch": [
            [10, 20, 0.01, 0.085, 0.176, 70, 0, 0, 0, 0, 1, -30, 30],
            [20, 35, 0.017, 0.092, 0, 0, 0, 0, 0.975, 3.5, 1, -360, 360],
            [35, 10, 0.039, 0.17, 0.358, 150, 0, 0, 0, 0, 1, -4, 20],
        ],
    }
    labels = {"version": "2", "baseMVA": 100, "bus_name": np.array(["North", "South", "East"], object)}
    scipy.io.savemat(stream := io.BytesIO(), {"mpc": labels | tables}, do_compression=is_compressed)
    return stream.getvalue()


def uncompressed(data):
    """A .mat file with its compressed elements unpacked, so that damage reaches their contents."""
    result, place = data[:128], 128
    while place < len(data):
        kind, length = struct.unpack_from("<II", data, place)
        element, place = data[place : place + 8 + length], place + 8 + length
        result += zlib.decompress(element[8:]) if kind == 15 else element
    return result


# With an ordered set of each type, and variables that are 0 or within their bounds.
ORDERED_GMS = """Sets i / a, b, c /, j "places" / 1*4 /;
SOS1 Variable u(i);
SOS2 Variable w(j);
Semicont Variable s;
Semiint Variable k;
Variable z;
u.up(i) = 2; u.up('c') = 1; w.up(j) = 1;
s.lo = 2; s.up = 5; k.lo = 3; k.up = 7;
Equations gain, small;
gain.. z =e= u('a') + 2*u('b') + 3*u('C') + 3*w('1') + w('2') + 2.5*w('3') + 2*w('4') + 1.5*s + k;
small.. s + k =l= 4.5;
Model m / all /;
Solve m using mip maximizing z;
"""
