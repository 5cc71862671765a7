function decibels = mag2db(ratio)
  % A ratio of amplitudes, in decibels.
  decibels = 20 * log10(ratio);
end
