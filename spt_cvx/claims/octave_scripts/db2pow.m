function ratio = db2pow(decibels)
  % MATLAB has this in a toolbox, and Octave lacks it.
  ratio = 10 .^ (decibels / 10);
end
