# starter
data.ss
control.ss
0 0 1 0 0 0
0
1
0
10
0 1
0
-1 -2 0
0.0001
0
1
1 1
0
3
0
0 0 -1
0
3.30
