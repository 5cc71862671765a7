function decibels = pow2db(ratio)
  % A ratio of powers, in decibels.
  decibels = 10 * log10(ratio);
end
