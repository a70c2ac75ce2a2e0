* Three variables and one nonconvex constraint. The mathematics is the worked example of
* Waki, Kim, Kojima and Muramatsu, "SparsePOP", report B-414 (2005). The minimum is -6.517926.
Positive Variables x1, x2, x3;
Free Variable cost;
Equations define_cost, outside_ellipsoid, capacity, mix;

define_cost..       cost =E= 3*x2 - 2*(x1 + x3);
outside_ellipsoid.. x1*(6*x1 - 17) + x2*(3*x2 - 2*x3 + 8) + x3*(3*x3 - 14) + 19 =G= 0;
capacity..          5 =G= x1 + 2*x2 + x3;
mix..               7 =G= 5*x2 + 2*x3;

x1.up = 2;  x2.up = 1;  x3.lo = 0.5;  x3.up = 3;

Model manual / all /;
Solve manual using NLP minimizing cost;
