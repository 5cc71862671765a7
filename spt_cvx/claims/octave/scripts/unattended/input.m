function varargout = input(varargin)
  % Nobody is there to type. A prompt that only waits is skipped.
  if nargout > 0
    error('spt_cvx:input', 'input() asks for a value, but nobody is there to type it');
  end
end
