function ratio = db2pow(decibels)
  % A ratio of powers, from decibels.
  ratio = 10 .^ (decibels / 10);
end
