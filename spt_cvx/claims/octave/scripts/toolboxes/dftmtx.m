function matrix = dftmtx(n)
  % The matrix of the discrete Fourier transform.
  matrix = fft(eye(n));
end
