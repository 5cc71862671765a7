function decibels = pow2db(ratio)
  % MATLAB has this in a toolbox, and Octave lacks it.
  decibels = 10 * log10(ratio);
end
