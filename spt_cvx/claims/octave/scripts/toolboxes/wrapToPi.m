function angles = wrapToPi(angles)
  % Angles in radians, moved by whole turns into [-pi, pi].
  outside = abs(angles) > pi;
  angles(outside) = wrapTo2Pi(angles(outside) + pi) - pi;
end
