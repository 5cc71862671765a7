function chance = normcdf(x, mu = 0, sigma = 1)
  % The chance that a normal variable is below x.
  chance = erfc((mu - x) ./ (sigma * sqrt(2))) / 2;
end
