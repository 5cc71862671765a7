function stops = spt_cvx_tell(text)
  % Send a line to Python. As the condition of a breakpoint, it reports the place and never stops there.
  fprintf('%s%s\n', char(30), text);
  fflush(stdout);
  stops = false;
end
