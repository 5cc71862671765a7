function value = physconst(name)
  % A physical constant, in SI units.
  value = struct('lightspeed', 299792458, 'boltzmann', 1.380649e-23, 'earthradius', 6371000).(lower(name));
end
