function x = norminv(chance, mu = 0, sigma = 1)
  % The inverse of normcdf.
  x = mu - sigma .* qfuncinv(chance);
end
