function w = lambertw(branch, z)
  % Lambert's W: lambertw(z) or lambertw(branch, z).
  if nargin == 1
    z = branch;
    branch = 0;
  end
  w = arrayfun(@one, branch + zeros(size(z)), z + zeros(size(branch)));
end

function w = one(branch, z)
  if z == 0 || ~isfinite(z)
    w = merge(z == 0 && branch ~= 0, -Inf, z);
    return
  end
  % Start from a series at the branch point -1/e, from log(1 + z) near 0, or else from the asymptote.
  meets_branch_point = branch == 0 || branch == merge(imag(z) < 0, 1, -1);
  if meets_branch_point && abs(z + exp(-1)) < 0.3
    p = merge(branch == 0, 1, -1) * sqrt(2 * e * (z + exp(-1)));
    w = -1 + p - p^2 / 3 + 11 * p^3 / 72;
    if abs(p) < 1e-4  % The series is then as good as z itself, and a step would divide by almost 0.
      return
    end
  elseif branch == 0 && abs(z) < 3 && real(z) > -0.3 - 0.4 * abs(imag(z)) && real(z) > -1
    w = log1p(z);
  elseif branch == -1 && imag(z) == 0 && -exp(-1) < real(z) && real(z) < 0
    w = log(-z) - log(-log(-z));
  else
    w = log(z) + 2i * pi * branch;
    w = w - log(w);
  end
  for step = 1:100  % Halley's method triples the digits, so a step of 1e-8 is the last that matters.
    miss = w - z * exp(-w / 2) * exp(-w / 2);
    change = miss / (w + 1 - (w + 2) * miss / (2 * w + 2));
    w = w - change;
    if abs(change) <= 1e-8 * abs(w)
      return
    end
  end
  error('lambertw did not converge at %s', num2str(z));
end
