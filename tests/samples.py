"""Small files of the formats that are not GAMS."""

# With v3 = 2 v0 + v1^2: minimize (v0 - 2)^2 + (v1 - 1)^2 - v2 where 0 <= v0 + v1 <= 2, v3 + v2 <= 6 and v2 is a whole
# number up to 2. The point of the half-plane nearest to (2, 1) is (3/2, 1/2), where v3 = 13/4 leaves room for v2 = 2.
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
