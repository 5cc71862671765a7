function x = qfuncinv(tail)
  % The inverse of qfunc. Octave's erfcinv loses digits far out, which a step of Newton's method restores.
  x = sqrt(2) * erfcinv(2 * tail);
  step = (erfc(x / sqrt(2)) / 2 - tail) .* sqrt(2 * pi) .* exp(x .^ 2 / 2);
  far = tail < 0.25 & isfinite(step);
  x(far) = x(far) + step(far);
end
