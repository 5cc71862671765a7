function tail = qfunc(x)
  % The chance that a standard normal variable exceeds x.
  tail = erfc(x / sqrt(2)) / 2;
end
