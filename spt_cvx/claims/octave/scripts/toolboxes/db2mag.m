function ratio = db2mag(decibels)
  % A ratio of amplitudes, from decibels.
  ratio = 10 .^ (decibels / 20);
end
