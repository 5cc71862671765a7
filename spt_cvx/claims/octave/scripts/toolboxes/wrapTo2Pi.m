function wrapped = wrapTo2Pi(angles)
  % Angles in radians, moved by whole turns into [0, 2 pi]. Positive whole turns give 2 pi.
  wrapped = mod(angles, 2 * pi);
  wrapped(wrapped == 0 & angles > 0) = 2 * pi;
end
