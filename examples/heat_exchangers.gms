* Three heat exchangers in series warm a stream from 100 to 500 degrees, with the least area in all.
* After Avriel and Williams (1971); problem 106 of Hock and Schittkowski. The least area is about 7049.25.
* t1 and t2 are the stream's temperatures between the exchangers, and out1 to out3 those of the hot streams that leave.

Variables area1, area2, area3, t1, t2, out1, out2, out3, total;
Equations heat1, heat2, heat3, transfer1, transfer2, transfer3, sum_of_areas;

heat1..     t1 - 100 =L= 300 - out1;
heat2..     t2 - t1  =L= 400 - out2;
heat3..     500 - t2 =L= 600 - out3;
transfer1.. 120 * area1 * (out1 - 100) =G= 100000 * (t1 - 100);
transfer2..  80 * area2 * (out2 - t1)  =G= 100000 * (t2 - t1);
transfer3..  40 * area3 * (out3 - t2)  =G= 100000 * (500 - t2);
sum_of_areas.. total =E= area1 + area2 + area3;

area1.lo = 100;  area2.lo = 1000; area3.lo = 1000;
area1.up = 1e4;  area2.up = 1e4;  area3.up = 1e4;
t1.lo = 10;   t2.lo = 10;   out1.lo = 10;   out2.lo = 10;   out3.lo = 10;
t1.up = 1000; t2.up = 1000; out1.up = 1000; out2.up = 1000; out3.up = 1000;

Model exchangers / all /;
Solve exchangers using NLP minimizing total;
