function varargout = cd(varargin)
  % Scripts often start by going to their own folder, by the name that it had on their author's machine.
  varargout = repmat({pwd()}, 1, nargout);
  if nargin > 0 && isfolder(varargin{1})
    builtin('cd', varargin{1});
  elseif nargin > 0
    warning('cd: there is no folder %s, so the code stays in %s', varargin{1}, pwd());
  end
end
