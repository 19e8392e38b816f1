// Large enough for the iterative solver.
@#define regions = ["n", "e", "s", "w"]
@#define sectors = 1:3
@#define weight(j) = 0.25 + j/40
@#for (r, j) in regions*sectors
var c_@{r}@{j} k_@{r}@{j} a_@{r}@{j};
varexo e_@{r}@{j};
@#endfor
model;
@#for (r, j) in regions*sectors
  c_@{r}@{j} + k_@{r}@{j} = exp(a_@{r}@{j})*k_@{r}@{j}(-1)^@{weight(j)} + 0.8*k_@{r}@{j}(-1);
  c_@{r}@{j}(+1)/c_@{r}@{j} = 0.95*(@{weight(j)}*exp(a_@{r}@{j}(+1))*k_@{r}@{j}^(@{weight(j) - 1}) + 0.8);
  a_@{r}@{j} = e_@{r}@{j} + 0.4*a_@{r}@{j}(-1)
  @#for other in regions - [r] when other != "w" || j == 1
    + 0.05*a_@{other}@{mod(j, 3) + 1}(-1)
  @#endfor
  ;
@#endfor
end;
initval;
@#for (r, j) in regions*sectors
  c_@{r}@{j} = 0.8; k_@{r}@{j} = 1.2;
@#endfor
end;
steady;
shocks; var e_n1; periods 1:2; values 0.3; var e_s2; periods 4; values -0.4; end;
simul(periods=25);
