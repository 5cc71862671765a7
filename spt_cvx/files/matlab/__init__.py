"""The formats that MATLAB and Octave save variables in. ``versions`` picks the reader."""
